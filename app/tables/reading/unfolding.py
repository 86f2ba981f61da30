"""From a table's columns to records: labels that stand across the top move into the rows."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.faults import MAX_FAULTS, Fault, InputError, name_some
from app.tables.catalogue import COLUMNS, column_named, likely_meant
from app.tables.reading.context import Context
from app.tables.reading.grid import Body, GridColumn
from app.tables.reading.headings import Heading, read_headings
from app.tables.reading.label_columns import (
    field_of,
    paired,
    sdmx_texts,
    with_blanks_filled,
    with_pairs_joined,
)
from app.tables.reading.measures import UNPLACED
from app.tables.reading.numbers import MISSING_MARKS, looks_numeric, read_numbers
from app.tables.reading.periods import ages_of
from app.tables.reading.records import ACROSS, VALUE, Codes, Field, Records
from app.tables.reading.vocabulary import is_word, mentions, role_named

_MOST_CATEGORIES = 5000
# Columns of the catalogue that, in a published table, only comment on the others.
_SAY_TOO_LITTLE = ("share", "difference")
_NAME_IT = 'Say what it is in options.columns, such as {"%s": "%s"}, or "ignore" it.'


@dataclass
class _Values:
    column: GridColumn
    heading: Heading
    is_chosen: bool = False
    """Whether the user's options, or one of Cohorta's names, make it a column of values."""

    @property
    def cell(self) -> tuple[str | None, tuple[tuple[str, str], ...]]:
        return self.heading.measure, tuple(sorted(self.heading.labels.items()))


def unfold(body: Body, context: Context) -> Records:
    texts = sdmx_texts(body.columns)
    columns = [c for c in body.columns if all(c is not text for text in texts.values())]
    roles = _roles(columns, context)
    candidates = _candidates([c for c in columns if c.number not in roles], body, roles, context)
    _refuse_misspelt(candidates, context)
    values = _understood(candidates, set(roles.values()), context)
    numbers = {value.column.number for value in values}
    _refuse_overflow(columns, numbers, body.lines, context)
    fields = []
    for column in (column for column in columns if column.number not in numbers):
        role = roles.get(column.number)
        if role == "ignore" or (role is None and column.path and _is_data(column)):
            context.unused.append(column.heading)
            if role != "ignore" or not column.heading.startswith(("STRUCTURE", "DATAFLOW")):
                continue
        field = field_of(column, role, context)
        if column.number in texts:
            text = texts[column.number]
            field = paired(field, field_of(text, role_named(text.heading), context))
        fields.append(field)
    is_tidy = all(column_named(value.column.heading) for value in values) and all(
        column_named(field.heading) for field in fields if field.role in COLUMNS
    )
    records = Records(fields, {}, body.lines, body.titles, is_tidy)
    records = with_pairs_joined(with_blanks_filled(records, context))
    return _stacked(records, values, context)


def _roles(columns: list[GridColumn], context: Context) -> dict[int, str]:
    """The columns whose headings make them labels, by their number."""
    has_ages_across = sum(bool(c.path and ages_of(c.path[-1])) for c in columns) > 1
    roles = {}
    for column in columns:
        if use := context.use_of(*column.names):
            if use != VALUE and not (use in COLUMNS and COLUMNS[use].is_value):
                roles[column.number] = use
        elif column.path and not (has_ages_across and ages_of(column.path[-1])):
            last, code = column.path[-1], column.path[-1].partition(": ")[0]
            names = [last, code, column.heading, *column.path[-2:-1] * _is_unit(last)]
            if role := next(filter(None, map(role_named, names)), None):
                roles[column.number] = role
        # A row of units makes `age` into `age / years`.
        if len(column.path) > 1 and roles.get(column.number) == "year" and not use:
            is_age = role_named(column.path[-2]) == "age"
            roles[column.number] = "age" if is_age else "year"
    return roles


def _is_unit(text: str) -> bool:
    return text.startswith(("(", "[")) or text.islower() or not text[:1].isalnum()


def _is_numeric(column: GridColumn) -> bool:
    if not pa.types.is_string(column.cells.type):
        return True
    sample = column.cells[:: max(1, len(column.cells) // 50)].to_pylist()
    texts = [text for text in sample if text and text not in MISSING_MARKS]
    return 2 * sum(map(looks_numeric, texts)) >= len(texts)


def _is_data(column: GridColumn) -> bool:
    """Whether a column that is not understood is too varied, or too fine, to hold labels."""
    cells = column.cells[: 4 * _MOST_CATEGORIES]
    if pa.types.is_string(cells.type):
        has_fractions = pc.any(pc.match_substring_regex(cells, r"^-?\d+[.,]\d*[1-9]$")).as_py()
    else:
        has_fractions = (np.nan_to_num(np.asarray(cells.cast(pa.float64(), safe=False))) % 1).any()
    return bool(has_fractions) or pc.count_distinct(cells).as_py() > _MOST_CATEGORIES


def _candidates(
    columns: list[GridColumn], body: Body, roles: dict[int, str], context: Context
) -> list[_Values]:
    """The headed columns that are not labels, each with what its headings say."""
    columns = [column for column in columns if column.path or context.use_of(*column.names)]
    by_birth = context.options.across == "year_of_birth" or (
        context.options.across != "year"
        and {"age", "year_of_birth"}.isdisjoint(roles.values())
        and mentions("year_of_birth", *body.titles)
    )
    paths = [[level.removesuffix(": Observation value") for level in c.path] for c in columns]
    headings = read_headings(paths, "year_of_birth" if by_birth else "year")
    candidates = []
    for column, heading in zip(columns, headings, strict=True):
        if use := context.use_of(*column.names):
            is_whole = context.use_of(*column.names[:2]) is not None and len(column.path) < 2
            labels = {} if is_whole and use != VALUE else heading.labels
            heading = Heading(labels, None if use == VALUE else use, is_value=True)
        is_own = bool(column.path and column_named(column.path[-1]))
        candidates.append(_Values(column, heading, bool(use) or is_own))
    return candidates


def _refuse_misspelt(candidates: list[_Values], context: Context) -> None:
    """A heading that is nearly one of Cohorta's would else be left out, and count as zero."""
    faults = []
    for value in candidates[:500]:
        text = value.column.heading
        if value.heading.rest and not value.is_chosen and (meant := likely_meant(text)):
            hint = f"Did you mean {meant}? If not, rename the column or set it in options.columns."
            faults.append(Fault(f"There is no column {text}.", hint, context.name, column=text))
    if faults:
        raise InputError.of(faults[:MAX_FAULTS])


def _understood(candidates: list[_Values], roles: set[str], context: Context) -> list[_Values]:
    """The columns of values to read."""
    numeric = [value for value in candidates if value.is_chosen or _is_numeric(value.column)]
    usable = [value for value in numeric if value.is_chosen or not value.heading.is_derived]
    across = context.options.across
    if across and across != "year_of_birth":
        _label_across(usable, context)
    elif across and any(across in value.heading.labels for value in usable):
        context.option("across")
    _place_unknown(usable)
    _share_year(usable)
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
        values = usable
    if not values:
        raise _no_values(candidates, numeric, context)
    return _one_per_cell(values, context)


def _refuse_strangers(usable: list[_Values], values: list[_Values], context: Context) -> None:
    """Among ages or sexes across, a column that is not understood is likely one more of them."""
    first = min((v.column.number for v in values if v.heading.labels), default=None)
    if first is None or any(value.is_chosen and not value.heading.labels for value in values):
        return
    for value in usable:
        column, heading = value.column, value.heading
        is_strange = not heading.says_something or heading.other_words
        if is_strange and column.number > first and all(value is not other for other in values):
            if pc.all(pc.equal(column.cells.cast(pa.string()), "")).as_py():
                continue
            raise context.error(
                f"It is not clear what {column.heading} holds, among the columns around it.",
                f'Set options.columns {{"{column.heading}": "ignore"}} to leave it out. If it is '
                "a label of the same dimension, name that in options.across.",
                column=column.heading,
            )


def _label_across(values: list[_Values], context: Context) -> None:
    role = str(context.options.across)
    for value in values:
        heading = value.heading
        if heading.rest or role in heading.labels:
            context.option("across")
        if role not in heading.labels and heading.rest:
            whole = heading.other_levels[-1:] or [value.column.path[-1]]
            label = heading.rest if heading.labels or heading.measure else whole[0]
            heading.labels[role], heading.other_levels, heading.other_words = label, [], []
        elif role not in heading.labels and list(heading.labels) in (["age"], ["year"]):
            heading.labels = {role: heading.labels.popitem()[1]}
            context.option("across")


def _place_unknown(values: list[_Values]) -> None:
    """A column headed `unknown` belongs to the dimension of the column before it."""
    before: dict[str, str] = {}
    for value in values:
        labels = value.heading.labels
        if label := labels.pop("unknown", None):
            lacking = [role for role in before if role not in labels]
            labels |= {lacking[-1]: label} if lacking else {}
        before = labels or before


def _share_year(values: list[_Values]) -> None:
    """Beside `Population 2020`, the column `Deaths` is of that year too."""
    years = {value.heading.labels.get("year") for value in values} - {None}
    dated = {value.heading.measure for value in values if "year" in value.heading.labels}
    for value in values if len(years) == 1 else ():
        if value.heading.measure not in (None, *dated):
            value.heading.labels["year"] = str(*years)


def _without_parts(values: list[_Values]) -> list[_Values]:
    """Without a column such as `of whom foreign`, which is one part of a total beside it."""
    for role in ("sex", "nationality", "region", "age", "sum"):
        labels = {value.heading.labels.get(role) for value in values}
        if len(labels) == 2 and None in labels:
            values = [value for value in values if role not in value.heading.labels]
    return values


def _with_measures(values: list[_Values]) -> list[_Values]:
    """Beside one named measure, `Men` and `Women` are its parts. `Total` alone says nothing."""
    if any(not value.heading.measure for value in values):
        values = [value for value in values if value.heading.measure not in _SAY_TOO_LITTLE]
    named = {value.heading.measure for value in values} - {None}
    if len(named) == 1:
        for value in values:
            if value.heading.labels and not value.heading.measure:
                (value.heading.measure,) = named
    return [value for value in values if value.heading.measure or not named or value.is_chosen]


def _one_per_cell(values: list[_Values], context: Context) -> list[_Values]:
    """Of columns for one cell, a chosen one wins, and then one that is wholly understood."""
    preferences: list[Callable[[_Values], bool]] = [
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


def _no_values(candidates: list[_Values], numeric: list[_Values], context: Context) -> InputError:
    if not numeric:
        headings = name_some(value.column.heading for value in candidates)
        hint = "If the headings were not found, give options.header_rows or options.separator."
        return context.error(f"No column holds numbers{f' ({headings})' * bool(headings)}.", hint)
    headings = name_some(value.column.heading for value in numeric)
    hint = _NAME_IT % (numeric[0].column.heading, "population")
    hint += " If the headings are labels, name their dimension in options.across."
    return context.error(f"It is not clear what these columns hold: {headings}.", hint)


def _refuse_overflow(
    columns: list[GridColumn], values: set[int], lines: Codes, context: Context
) -> None:
    """Unheaded numbers to the right of the values mean that a row has too many cells."""
    first = min(values)
    for column in columns:
        is_loose = not column.path and column.number > first and column.number not in values
        if is_loose and not context.use_of(*column.names):
            texts = pc.unique(column.cells).cast(pa.string())[:1000].to_pylist()
            if number := next((text for text in texts if text and looks_numeric(text)), None):
                raise context.error(
                    f"Column {column.number} has no heading, but holds {number}.",
                    "Has a number or a label an unquoted separator in it? Otherwise: "
                    + _NAME_IT % (column.heading, "population"),
                    row=lines[pc.index(column.cells.cast(pa.string()), number).as_py()],
                    value=number,
                )


def _stacked(records: Records, values: list[_Values], context: Context) -> Records:
    """One block of rows for each combination of the labels across."""
    blocks = list(dict.fromkeys(value.cell[1] for value in values))
    names = list(dict.fromkeys(value.heading.measure or VALUE for value in values))
    rows = len(records)
    context.check_shape(rows * len(blocks), len(records.fields) + len(names))
    are_rates = all(name in COLUMNS and COLUMNS[name].type == "rate" for name in names)
    is_plain_csv = records.is_tidy and context.account.get("separator") == ","
    columns = [(value.column.heading, value.column.cells) for value in values]
    read = read_numbers(columns, records.lines, context, expect_decimals=are_rates or is_plain_csv)
    arrays = {name: np.full((len(blocks), rows), np.nan) for name in names}
    places = {block: place for place, block in enumerate(blocks)}
    for value, numbers in zip(values, read, strict=True):
        arrays[value.heading.measure or VALUE][places[value.cell[1]]] = numbers
    fields = [replace(field, codes=np.tile(field.codes, len(blocks))) for field in records.fields]
    roles = list(dict.fromkeys(role for block in blocks for role, _ in block))
    for role in roles:
        labels = [dict(block).get(role, "Total") for block in blocks]
        codes = np.repeat(np.arange(len(blocks)), rows)
        heading = "columns" if role == "sum" else role
        fields.append(Field(heading, codes, labels, role, ACROSS).relabelled(labels))
    if roles:
        context.account["across"] = roles
    named = {v.column.heading: v.heading.measure for v in values if not v.heading.labels}
    context.account.setdefault("columns", {}).update({k: v or VALUE for k, v in named.items()})
    said = [v.column.heading for v in values if not v.is_chosen and not v.heading.labels]
    said += [level for v in values if v.heading.labels for level in v.heading.other_levels]
    return Records(
        fields,
        {name: array.ravel() for name, array in arrays.items()},
        np.tile(records.lines, len(blocks)),
        [*records.titles, *dict.fromkeys(text for text in said if not is_word("value", text))],
        records.is_tidy,
        tuple({(v.heading.measure or VALUE, v.heading.scale or "") for v in values}),
    )
