"""Countries, cantons, districts and communes that share a column."""

import re
from typing import Any

from app.faults import name_some
from app.tables.reading.context import Context
from app.tables.reading.records import Mark, Records
from app.tables.reading.subtotals import Sums
from app.tables.reading.vocabulary import canton_code, look_up

_PREFIX = re.compile(r"(?P<canton>[-–] )|(?P<district>>> ?)|(?P<commune>\.{4,}|…+\.*)")
_LEVELS = ("country", "major", "canton", "district", "commune")
_MOST_REGIONS = 20_000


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
    levels = _levels(names, sums, records.is_tidy) if context.options.find_subtotals else {}
    present = [level for level in _LEVELS if level in levels.values()]
    chosen = context.options.region_level
    if chosen in present:
        context.option("region_level")
    elif chosen == "country" and Mark.TOTAL in field.labels:
        context.option("region_level")
        return records.take(field.marked(Mark.TOTAL))
    elif chosen:
        hint = f"Its levels are: {', '.join(present) or 'none that can be told'}."
        raise context.error(f"The file has no {chosen}.", hint, field="options.region_level")
    elif len(present) > 1:
        chosen = _finest(present, levels, sums, context)
    labels = list(field.labels)
    if chosen:
        context.account["region_level"] = chosen
        others = {name: level for name, level in levels.items() if level != chosen}
        has_total = Mark.TOTAL in labels
        for i, label in enumerate(labels):
            if label in others:
                is_total = others[label] == "country" and not has_total
                labels[i] = Mark.TOTAL if is_total else Mark.SUBTOTAL
            elif chosen == "country" and isinstance(label, Mark):
                labels[i] = Mark.SUBTOTAL
    if len(present) > 1 or not records.is_tidy:
        labels = _stripped(labels)
    return records.swap(field, field.relabelled(labels))


def _levels(names: list[str], sums: Sums, is_tidy: bool) -> dict[str, str]:
    """The level of each region, or nothing if the labels do not show any."""
    prefixed = {name: level for name in names if (level := prefixed_level(name))}
    worded = {name: level for name in names if (level := look_up("regions", name))}
    if (prefixed and not is_tidy) or len(set(prefixed.values())) > 1:
        return {name: prefixed.get(name) or worded.get(name, "country") for name in names}
    cantons = {name for name in names if canton_code(name)} if len(names) < 100 or worded else set()
    plain = [name for name in names if name not in worded]
    finest = (
        "canton"
        if cantons.issuperset(plain) or (len(cantons) > 20 and len(plain) < 30)
        else "commune"
    )
    levels = {name: worded.get(name, finest) for name in names}
    parts = [name for name in names if levels[name] not in ("country", "major")]
    if not is_tidy and cantons and cantons.issuperset(parts):
        return levels
    groups = [[name for name in names if levels[name] == level] for level in set(levels.values())]
    finest_group = [
        name for name in names if levels[name] == max(levels.values(), key=_LEVELS.index)
    ]
    if len(groups) == 1 or (
        len(finest_group) > 1 and all(sums.agree(g, finest_group) for g in groups)
    ):
        return levels
    # Such names are then only names, except that of the country above Swiss regions.
    is_swiss = cantons or "district" in levels.values()
    if not is_tidy and is_swiss and "country" in levels.values():
        return {name: "country" if level == "country" else finest for name, level in levels.items()}
    return {}


def _finest(present: list[str], levels: dict[str, str], sums: Sums, context: Context) -> Any:
    groups = {level: [name for name in levels if levels[name] == level] for level in present}
    finest = present[-1]
    between = [level for level in present[:-1] if level not in ("country", "major")]
    if not all(sums.agree(groups[level], groups[finest], or_exceed=True) for level in between):
        found = "; ".join(f"{level}: {name_some(groups[level], 3)}" for level in present)
        raise context.error(
            f"The regions are of several levels, which do not cover the same people ({found}).",
            "Choose one with options.region_level.",
        )
    if between:
        message = f"Of the levels {', '.join(present)}, only {finest} was kept."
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
