"""From a table's columns to records: labels that stand across the top move into the rows."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.tables.catalogue import COLUMNS, column_named
from app.tables.reading.context import Context
from app.tables.reading.grid import Body, GridColumn
from app.tables.reading.header_rows import kind_of_label
from app.tables.reading.label_columns import (
    field_of,
    paired,
    sdmx_texts,
    with_blanks_filled,
    with_outline_split,
    with_pairs_joined,
)
from app.tables.reading.numbers import looks_numeric, read_numbers
from app.tables.reading.periods import ages_of
from app.tables.reading.records import ACROSS, VALUE, Codes, Field, Records
from app.tables.reading.stand_ins import band_columns, with_band_as_error
from app.tables.reading.value_columns import NAME_IT, ValueColumn, value_columns
from app.tables.reading.vocabulary import is_word, role_named

_MOST_CATEGORIES = 5000
_MOST_FIELDS = 100
_DATAFLOW = ("STRUCTURE", "DATAFLOW")


def unfold(body: Body, context: Context) -> Records:
    texts = sdmx_texts(body.columns)
    text_numbers = {text.number for text in texts.values()}
    columns = [column for column in body.columns if column.number not in text_numbers]
    roles = _roles(columns, context)
    values = value_columns([c for c in columns if c.number not in roles], body, roles, context)
    band = band_columns(columns, values, context)
    numbers = {value.column.number for value in [*values, *band]}
    _refuse_overflow(columns, numbers, body.lines, context)
    fields: list[Field] = []
    for column in (column for column in columns if column.number not in numbers):
        role = roles.get(column.number)
        if role == "ignore" or (role is None and column.path and _is_data(column)):
            context.unused.append(column.heading)
            if role != "ignore" or not column.heading.upper().startswith(_DATAFLOW):
                continue
        if len(fields) == _MOST_FIELDS:
            hint = "If their headings are labels, name their dimension in options.across."
            raise context.error(f"More than {_MOST_FIELDS} columns are not values.", hint)
        field = field_of(column, role, context)
        if column.number in texts:
            text = texts[column.number]
            field = paired(field, field_of(text, role_named(text.heading), context))
        fields.append(field)
    is_tidy = all(column_named(value.column.heading) for value in values) and all(
        column_named(field.heading) for field in fields if field.role in COLUMNS
    )
    records = Records(fields, {}, body.lines, body.titles, is_tidy)
    records = with_outline_split(with_pairs_joined(with_blanks_filled(records, context)))
    return with_band_as_error(_stacked(records, [*values, *band], context), context)


def _roles(columns: list[GridColumn], context: Context) -> dict[int, str]:
    """The columns whose headings make them labels, by their number."""
    has_ages_across = sum(bool(c.path and ages_of(c.path[-1])) for c in columns) > 1
    roles = {}
    for column in columns:
        if use := context.use_of(*column.names):
            if use != VALUE and not (use in COLUMNS and COLUMNS[use].is_value):
                roles[column.number] = use
        elif column.path and (role := _role_of(column.path)):
            is_an_age = has_ages_across and ages_of(column.path[-1])
            # R heads its counts Freq, and SDMX the letter of its frequency.
            is_count = column.heading == "Freq" and looks_numeric(str(column.cells[0]))
            roles |= {} if is_an_age or is_count else {column.number: role}
    return roles


def _role_of(path: tuple[str, ...]) -> str | None:
    """The role that the lowest heading names, or the one above it if that is a unit."""
    last = path[-1]
    if " - total" in " ".join(path).lower() or (len(path) > 1 and ages_of(" ".join(path[-2:]))):
        return None
    above = role_named(path[-2]) if len(path) > 1 else None
    names = (last, last.partition(": ")[0], " ".join(path))
    role = next(filter(None, map(role_named, names)), None)
    if (above, role) == ("age", "year") and last != "year":
        return above
    is_unit = (last.islower() or not last[0].isalnum()) and not kind_of_label(last)
    return role or (above if is_unit else None)


def _is_data(column: GridColumn) -> bool:
    """Whether a column that is not understood is too varied, or too fine, to hold labels."""
    cells = column.cells[: 4 * _MOST_CATEGORIES]
    if pa.types.is_string(cells.type):
        has_fractions = pc.any(pc.match_substring_regex(cells, r"^-?\d+[.,]\d*[1-9]$")).as_py()
    else:
        has_fractions = (np.nan_to_num(np.asarray(cells.cast(pa.float64(), safe=False))) % 1).any()
    return bool(has_fractions) or pc.count_distinct(cells).as_py() > _MOST_CATEGORIES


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
                    + NAME_IT % (column.heading, "population"),
                    row=lines[pc.index(column.cells.cast(pa.string()), number).as_py()],
                    value=number,
                )


def _stacked(records: Records, values: list[ValueColumn], context: Context) -> Records:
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
        _scales(values, context),
    )


def _scales(values: list[ValueColumn], context: Context) -> tuple[tuple[str, str], ...]:
    """The unit of each measure. It often stands above the first of its columns only."""
    scales: dict[str, str] = {}
    for value in values:
        name, scale = value.heading.measure or VALUE, value.heading.scale
        if scale and scales.get(name, "") not in ("", scale):
            raise context.error(
                f"{value.column.heading} has another unit than the columns before it.",
                'Set the columns of one unit to "ignore" in options.columns.',
                column=value.column.heading,
            )
        scales[name] = scale or scales.get(name, "")
    return tuple(scales.items())
