"""Choose the columns of values among those that hold no labels."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from app.faults import InputError, name_some
from app.tables.catalogue import column_named
from app.tables.reading.context import Context
from app.tables.reading.grid import Body, GridColumn
from app.tables.reading.headings import Heading, read_headings
from app.tables.reading.measures import STOCKS, UNPLACED, is_rate, measure_in, refuse_misspelt
from app.tables.reading.numbers import MISSING_MARKS, looks_numeric, matches
from app.tables.reading.periods import Year, birth_years_of, year_of, years_in
from app.tables.reading.records import VALUE
from app.tables.reading.titles import year_in
from app.tables.reading.vocabulary import mentions, names_codes, plain

# Columns of the catalogue that, in a published table, only comment on the others.
_SAY_TOO_LITTLE = ("share", "difference")
NAME_IT = 'Say what it is in options.columns, such as {"%s": "%s"}, or "ignore" it.'


@dataclass
class ValueColumn:
    column: GridColumn
    heading: Heading
    is_chosen: bool = False
    """Whether the user's options, or one of Cohorta's names, make it a column of values."""

    @property
    def cell(self) -> tuple[str | None, tuple[tuple[str, str], ...]]:
        return self.heading.measure, tuple(sorted(self.heading.labels.items()))


def value_columns(
    columns: list[GridColumn], body: Body, roles: dict[int, str], context: Context
) -> list[ValueColumn]:
    candidates = _candidates(columns, body, roles, context)
    strange = (v.column.heading for v in candidates if v.heading.rest and not v.is_chosen)
    refuse_misspelt(list(strange), context)
    return _understood(candidates, set(roles.values()), body.titles, context)


def _is_numeric(column: GridColumn) -> bool:
    if not pa.types.is_string(column.cells.type):
        return True
    sample = column.cells[:: max(1, len(column.cells) // 50)].to_pylist()
    texts = [text for text in sample if text and text not in MISSING_MARKS]
    return 2 * sum(map(looks_numeric, texts)) >= len(texts)


def _candidates(
    columns: list[GridColumn], body: Body, roles: dict[int, str], context: Context
) -> list[ValueColumn]:
    """The headed columns that are not labels, each with what its headings say."""
    columns = [column for column in columns if column.path or context.use_of(*column.names)]
    by_birth = context.options.across == "year_of_birth" or (
        context.options.across != "year"
        and {"age", "year_of_birth"}.isdisjoint(roles.values())
        and (mentions("year_of_birth", *body.titles) or _has_open_birth_year(columns, roles))
    )
    paths = [[level.removesuffix(": Observation value") for level in c.path] for c in columns]
    headings = read_headings(paths, "year_of_birth" if by_birth else "year")
    candidates = []
    for column, heading in zip(columns, headings, strict=True):
        if (numbers := _without_percent_signs(column)) is not None:
            column = replace(column, cells=numbers)
            heading.scale, heading.is_derived = "100", not is_rate(heading.measure or "")
            context.has_percent_format = False
        if use := context.use_of(*column.names):
            is_whole = context.use_of(*column.names[:2]) is not None and len(column.path) < 2
            labels = {} if is_whole and use != VALUE else heading.labels
            heading = Heading(
                labels, None if use == VALUE else use, is_value=True, scale=heading.scale
            )
        is_own = bool(column.path and column_named(column.path[-1]))
        candidates.append(ValueColumn(column, heading, bool(use) or is_own))
    return candidates


def _has_open_birth_year(columns: list[GridColumn], roles: dict[int, str]) -> bool:
    """Beside a column of years, `1920 und früher` shows that the years across are of birth."""
    levels = {level for column in columns for level in column.path if years_in(level)}
    spans = filter(None, map(birth_years_of, levels))
    return "year" in roles.values() and any(earliest is None for _, earliest in spans)


def _without_percent_signs(column: GridColumn) -> Any:
    """The cells of a column in which each number has a % sign, without it; or else None."""
    cells = column.cells
    if not pa.types.is_string(cells.type) or not pc.any(pc.ends_with(cells[:200], "%")).as_py():
        return None
    if (matches(cells, "[0-9]") & ~matches(cells, r"^[-+]?[0-9.,]+\pZ?%$")).any():
        return None
    return pc.replace_substring_regex(cells, r"([0-9])\pZ?%$", r"\1")


def _understood(
    candidates: list[ValueColumn], roles: set[str], titles: Sequence[str], context: Context
) -> list[ValueColumn]:
    """The columns of values to read."""
    numeric = [value for value in candidates if value.is_chosen or _is_numeric(value.column)]
    usable = [value for value in numeric if value.is_chosen or not value.heading.is_derived]
    if not usable and is_rate(context.options.measure or measure_in(titles) or ""):
        usable = numeric
    across = context.options.across
    if across and across != "year_of_birth":
        _label_across(usable, context)
    elif across and any(across in value.heading.labels for value in usable):
        context.option("across")
    _place_unknown(usable)
    _share_year(usable, year_in(titles))
    words = {tuple(v.heading.other_words) for v in usable if v.heading.labels}
    values = [
        value
        for value in usable
        if value.heading.says_something
        and not roles.intersection(value.heading.labels) - {"sum"}
        and (not value.heading.other_words or (len(words) == 1 and value.heading.labels))
    ]
    for value in values:
        if value.heading.measure == UNPLACED:
            value.heading.measure = f"{UNPLACED} {value.heading.name}"
    _refuse_strangers(usable, values, context)
    values = _with_measures(_without_parts(values))
    if not values and len(usable) == 1 and not usable[0].heading.labels:
        values = [] if names_codes(usable[0].column.heading) else usable
    if not values:
        raise _no_values(candidates, numeric, context)
    return _one_per_cell(values, context)


def _refuse_strangers(
    usable: list[ValueColumn], values: list[ValueColumn], context: Context
) -> None:
    """Among ages or sexes across, a column that is not understood is likely one more of them."""
    first = min((v.column.number for v in values if v.heading.labels), default=None)
    if first is None or any(value.is_chosen and not value.heading.labels for value in values):
        return
    taken = {value.column.number for value in values}
    for value in usable:
        column, heading = value.column, value.heading
        is_strange = not heading.says_something or heading.other_words
        if is_strange and column.number > first and column.number not in taken:
            if pc.all(pc.equal(column.cells.cast(pa.string()), "")).as_py():
                continue
            raise context.error(
                f"It is not clear what {column.heading} holds, among the columns around it.",
                f'Set options.columns {{"{column.heading}": "ignore"}} to leave it out. If it is '
                "a label of the same dimension, name that in options.across.",
                column=column.heading,
            )


def _label_across(values: list[ValueColumn], context: Context) -> None:
    role = str(context.options.across)
    for value in values:
        heading = value.heading
        if heading.rest or role in heading.labels:
            context.option("across")
        if role not in heading.labels and heading.rest:
            words = plain(" ".join(heading.other_words)).split()
            spelt = [w for w in value.column.heading.split() if set(plain(w).split()) & set(words)]
            label = " ".join([*heading.other_levels[-1:], *spelt]) or heading.rest
            heading.labels[role], heading.other_levels, heading.other_words = label, [], []
        elif role not in heading.labels and list(heading.labels) in (["age"], ["year"]):
            heading.labels = {role: heading.labels.popitem()[1]}
            context.option("across")


def _place_unknown(values: list[ValueColumn]) -> None:
    """A column headed `unknown` belongs to the dimension of the column before it."""
    before: dict[str, str] = {}
    for value in values:
        labels = value.heading.labels
        if label := labels.pop("unknown", None):
            lacking = [role for role in before if role not in labels]
            labels |= {lacking[-1]: label} if lacking else {}
        before = labels or before


def _share_year(values: list[ValueColumn], titled: Year | None) -> None:
    """Flows without a year are of that of the population beside them, or between two of them."""
    dated = [value for value in values if "year" in value.heading.labels]
    measures = {value.heading.measure for value in dated}
    flows = [value for value in values if value.heading.measure not in (None, *measures)]
    dates = {text: year_of(text) for text in (value.heading.labels["year"] for value in dated)}
    ends = {text: date.number - (date.day == "01-01") for text, date in dates.items() if date}
    if not flows or not ends:
        return
    first, last = min(ends.values()), max(ends.values())
    is_stock = measures <= {*STOCKS}
    if is_stock and (last == first + 1 or (first == last and titled == Year(last + 1))):
        for value in dated:
            if ends.get(value.heading.labels["year"]) == first:
                value.heading.measure = "population_start"
        for value in [*dated, *flows]:
            value.heading.labels["year"] = str(first + 1)
    elif len(dates) == 1:
        for value in flows:
            value.heading.labels["year"] = str(*dates)


def _without_parts(values: list[ValueColumn]) -> list[ValueColumn]:
    """Without a column such as `of whom foreign`, which is one part of a total beside it."""
    for role in ("sex", "nationality", "region", "age", "sum"):
        labels = {value.heading.labels.get(role) for value in values}
        if len(labels) == 2 and None in labels:
            values = [value for value in values if role not in value.heading.labels]
    return values


def _with_measures(values: list[ValueColumn]) -> list[ValueColumn]:
    """Beside one named measure, `Men` and `Women` are its parts. `Total` alone says nothing."""
    if any(not value.heading.measure for value in values):
        values = [value for value in values if value.heading.measure not in _SAY_TOO_LITTLE]
    named = {value.heading.measure for value in values} - {None}
    if len(named) == 1:
        for value in values:
            if value.heading.labels and not value.heading.measure:
                (value.heading.measure,) = named
    return [value for value in values if value.heading.measure or not named or value.is_chosen]


def _one_per_cell(values: list[ValueColumn], context: Context) -> list[ValueColumn]:
    """Of columns for one cell, a chosen one wins, and then one that is wholly understood."""
    preferences: list[Callable[[ValueColumn], bool]] = [
        lambda value: value.is_chosen,
        lambda value: value.is_chosen or not value.heading.rest,
    ]
    for is_better in preferences:
        taken = {value.cell for value in values if is_better(value)}
        values = [value for value in values if is_better(value) or value.cell not in taken]
    for cell, count in Counter(value.cell for value in values).items():
        if count > 1:
            first, second = [value.column for value in values if value.cell == cell][:2]
            raise context.error(
                f"{first.heading} and {second.heading} both give {cell[0] or 'the same values'}.",
                f'Keep one of them, with options.columns {{"#{second.number}": "ignore"}}; or say '
                "in options.across which dimension tells them apart.",
                column=second.heading,
            )
    return values


def _no_values(
    candidates: list[ValueColumn], numeric: list[ValueColumn], context: Context
) -> InputError:
    if not numeric:
        headings = name_some(value.column.heading for value in candidates)
        hint = "If the headings were not found, give options.header_rows or options.separator."
        return context.error(f"No column holds numbers{f' ({headings})' * bool(headings)}.", hint)
    headings = name_some(value.column.heading for value in numeric)
    hint = NAME_IT % (numeric[0].column.heading, "population")
    hint += " If the headings are labels, name their dimension in options.across."
    return context.error(f"It is not clear what these columns hold: {headings}.", hint)
