"""Countries, cantons, districts and communes that share a column."""

import re
from typing import Any

from app.faults import name_some
from app.tables.reading.context import Context
from app.tables.reading.records import Mark, Records
from app.tables.reading.subtotals import Sums
from app.tables.reading.vocabulary import canton_code, look_up

_PREFIX = re.compile(
    r"(?P<major><< ?)|(?P<canton>[-–] )|(?P<district>>> ?)|(?P<commune>\.{4,}|…+\.*)"
)
_LEVELS = ("country", "major", "canton", "district", "commune")
_MOST_REGIONS = 20_000
_CANTONS = 26
Levels = dict[str, list[str]]
"""The regions of each level, from the widest level down."""


def prefixed_level(label: str) -> str | None:
    """The level that STAT-TAB's prefix gives a region."""
    prefix = _PREFIX.match(label)
    return prefix.lastgroup if prefix else None


def without_prefix(label: str) -> str:
    prefix = _PREFIX.match(label)
    return (label[prefix.end() :].strip() or label) if prefix else label


def with_one_level(records: Records, context: Context) -> Records:
    """Regions of one level. The country becomes their total, and other levels subtotals."""
    field = records.field("region")
    if field is None or len(field.labels) > _MOST_REGIONS:
        return records
    names = [label for label in field.labels if isinstance(label, str)]
    sums = Sums(records, field)
    levels: Levels = {}
    if context.options.find_subtotals:
        levels = _by_prefix(names, records.is_tidy, context)
        levels = levels or _by_name(names, sums, records.is_tidy, context)
    chosen = context.option("region_level")
    if chosen == "country" and chosen not in levels and Mark.TOTAL in field.labels:
        return records.take(field.marked(Mark.TOTAL))
    if chosen and chosen not in levels:
        hint = f"Its levels are: {', '.join(levels) or 'none that can be told'}."
        raise context.error(f"The file has no {chosen}.", hint, field="options.region_level")
    labels = list(field.labels)
    if len(levels) > 1:
        chosen = context.account["region_level"] = chosen or _finest(levels, sums, context)
        marks: dict[Any, Mark] = {
            name: Mark.TOTAL if level == "country" and Mark.TOTAL not in labels else Mark.SUBTOTAL
            for level in levels.keys() - {chosen}
            for name in levels[level]
        }
        if chosen == "country":
            marks |= dict.fromkeys(Mark, Mark.SUBTOTAL)
        labels = [marks.get(label, label) for label in labels]
    if len(levels) > 1 or not records.is_tidy:
        labels = _stripped(labels)
    return records.swap(field, field.relabelled(labels))


def _grouped(levels: dict[str, str]) -> Levels:
    groups = {level: [name for name in levels if levels[name] == level] for level in _LEVELS}
    return {level: names for level, names in groups.items() if names}


def _by_prefix(names: list[str], is_tidy: bool, context: Context) -> Levels:
    """STAT-TAB's levels. The one region without a prefix stands above all others."""
    prefixes = {prefixed_level(name) for name in names} - {None}
    if len(prefixes) <= is_tidy:
        return {}
    levels = _grouped({x: prefixed_level(x) or look_up("regions", x) or "country" for x in names})
    if len(levels.get("country", ())) > 1:
        raise context.error(
            f"Some regions have a prefix, but several have none: {name_some(levels['country'])}.",
            "Keep one level with options.select or options.exclude. If none is part of another, "
            "set options.find_subtotals to false.",
        )
    return levels


def _by_name(names: list[str], sums: Sums, is_tidy: bool, context: Context) -> Levels:
    """Levels from names such as `Schweiz` and `Bezirk Aarau`, if the counts bear them out."""
    worded = {name: level for name in names if (level := look_up("regions", name))}
    others = [name for name in names if name not in worded]
    cantons = set(filter(canton_code, names)) if worded or len(names) <= _CANTONS + 5 else set()
    rest = "canton" if len(cantons.intersection(others)) >= 0.8 * len(others) else "commune"
    levels = _grouped({name: worded.get(name, rest) for name in names})
    if len(levels) < 2:
        return levels
    *wider, finest = levels.values()
    if len(finest) > 1 and all(sums.agree(whole, finest) for whole in wider):
        return levels
    if is_tidy:
        return {}
    if (
        len(wider) > 1
        and sums.agree(*wider[:2])
        and sums.of(finest)[0] > 1.5 * sums.of(wider[0])[0]
    ):
        raise context.error(
            f"The smallest regions hold far more people than {name_some(wider[0])}.",
            "Leave out those that include others with options.exclude.",
        )
    if cantons.issuperset(finest) and levels.keys() <= {"country", "major", "canton"}:
        return levels
    if not cantons and "district" not in levels:
        return {}
    country = levels.pop("country", [])
    if len(levels) > 1:
        doubtful = name_some(name for name in worded if name not in country)
        message = f"{doubtful} may include other regions of the file, but all were kept."
        context.notice("regions_may_overlap", f"{message} options.exclude leaves some out.")
    return _grouped({name: "country" if name in country else rest for name in names})


def _finest(levels: Levels, sums: Sums, context: Context) -> str:
    *wider, finest = levels
    between = [level for level in wider if level not in ("country", "major")]
    if not all(sums.agree(levels[level], levels[finest], or_exceed=True) for level in between):
        found = "; ".join(f"{level}: {name_some(names, 3)}" for level, names in levels.items())
        raise context.error(
            f"The regions are of several levels, which do not cover the same people ({found}).",
            "Choose one with options.region_level.",
        )
    if between:
        message = f"Of the levels {', '.join(levels)}, only {finest} was kept."
        context.notice("region_level", f"{message} options.region_level chooses another.")
    return finest


def _stripped(labels: list[Any]) -> list[Any]:
    """Labels without their prefixes, unless two would then be the same."""
    stripped = [without_prefix(label) if isinstance(label, str) else label for label in labels]
    return stripped if len(set(stripped)) == len(set(labels)) else labels


def with_canton_codes(records: Records, context: Context) -> Records:
    field = records.field("region")
    if field is None or not context.options.canton_codes:
        return records
    codes = [canton_code(without_prefix(label)) for label in field.labels]
    if any(codes):
        context.option("canton_codes")
    if others := [label for label, code in zip(field.labels, codes, strict=True) if not code]:
        context.notice("not_cantons", f"These regions are no cantons: {name_some(others)}.")
    labels = [code or label for label, code in zip(field.labels, codes, strict=True)]
    return records.swap(field, field.relabelled(labels))
