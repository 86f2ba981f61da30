"""Columns of labels that are none of Cohorta's dimensions: added up over, or left out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from app.faults import MAX_FAULTS, Fault, InputError, name_cell, name_some
from app.tables.catalogue import COLUMNS
from app.tables.cells import CellCheck
from app.tables.reading.context import Context
from app.tables.reading.measures import is_rate
from app.tables.reading.numbers import looks_numeric
from app.tables.reading.periods import years_in
from app.tables.reading.records import KEY_ROLES, Field, Mark, Mask, Records, first_rows
from app.tables.reading.regions import prefixed_level
from app.tables.reading.roles import is_unheaded, role_by_labels
from app.tables.reading.vocabulary import is_word, measure_named, mentions, role_named, scale_of

_SAMPLE = 300


def without_attributes(records: Records, context: Context) -> Records:
    """Only the fields that tell cells apart. Those that are not modelled get the role `sum`."""
    records = _with_constants_as_titles(records, context)
    keys = [field for field in records.fields if field.role in KEY_ROLES]
    needed = _telling(records)
    sums = [field for field in needed if _adds_up(field, keys, records, context)]
    for field in records.others(*keys, *sums):
        _refuse_mixed_units(field, context)
        context.unused.append(field.heading)
    records = replace(records, fields=[*keys, *(replace(field, role="sum") for field in sums)])
    return _without_repeats(records, [f for f in needed if all(f is not s for s in sums)], context)


def _marked(fields: list[Field], rows: int, *marks: Mark) -> Mask:
    return np.logical_or.reduce([np.zeros(rows, dtype=bool), *(f.marked(*marks) for f in fields)])


def _with_constants_as_titles(records: Records, context: Context) -> Records:
    """A column with one label says something about the whole table."""
    for field in records.fields:
        labels = field.labels
        if field.role == "ignore":
            labels = [x for x in labels if x and not isinstance(x, Mark)] or labels
        if field.role in KEY_ROLES or len(labels) > 1:
            continue
        (label,) = labels
        records = records.swap(field)
        if isinstance(label, Mark):
            continue
        context.unused.append(field.heading)
        if field.role == "sum" and not records.is_tidy:
            context.notice("one_category", f"Of {field.heading}, the table has only {label}.")
        if "UNIT_MULT" in (field.heading, field.identifier) and label not in ("0", "Units", ""):
            if label not in ("3", "Thousands") and context.options.counts_in is None:
                raise context.error(f"The unit's multiplier is {label}.", "Give options.counts_in.")
            label = "in thousands"
        if not records.is_tidy and (field.role in (None, "ignore") or scale_of(label)):
            records = replace(records, titles=[*records.titles, label])
        elif not records.is_tidy and field.role == "single" and not is_word("note", field.heading):
            records = replace(records, titles=[*records.titles, f"{field.heading} {label}"])
    return records


def _refuse_mixed_units(field: Field, context: Context) -> None:
    if field.role == "single" and len({scale_of(str(x)) for x in field.labels[:_SAMPLE]}) > 1:
        raise _choose_one(field, context)


def _telling(records: Records) -> list[Field]:
    """The fewest of the other fields that, with the keys, tell apart all the rows that any do."""
    keys = [field for field in records.fields if field.role in KEY_ROLES]
    others = [field for field in records.others(*keys) if field.role != "ignore"]
    is_detail = ~_marked(keys, len(records), *Mark)
    rows = int(is_detail.sum())

    def count(fields: list[Field]) -> int:
        return int(np.count_nonzero(np.bincount(records.cells([*keys, *fields])[is_detail])))

    if not others or (cells := count([])) == rows:
        return []
    # A row number tells all rows apart, but is no dimension.
    needed = [f for f in others if f.role or cells == 1 or len(f.labels) <= max(rows / 2, 2)]
    most = count(needed)
    for field in sorted(needed, key=_usefulness):
        if count(rest := [other for other in needed if other is not field]) == most:
            needed = rest
    return needed


def _usefulness(field: Field) -> tuple[bool, bool, int]:
    texts = sum(not str(label).isdecimal() for label in field.labels[:_SAMPLE])
    return field.role is not None, Mark.TOTAL in field.labels, texts


def _adds_up(field: Field, keys: list[Field], records: Records, context: Context) -> bool:
    """Whether a field is a dimension whose categories can be added. Refuses what is in doubt."""
    labels = [label for label in field.labels[:_SAMPLE] if isinstance(label, str)]
    if len(set(map(prefixed_level, labels)) - {None}) > 1:
        message = f"{field.heading} mixes several levels of regions, which do not add up."
        raise context.error(message, "Read it as region, with options.region_level.")
    if field.role == "sum":
        return True
    crosses = records.count_cells([*keys, field]) >= 1.5 * records.count_cells(keys)
    if field.role is None and (not crosses or (records.is_tidy and Mark.TOTAL not in field.labels)):
        return False
    differ_in_kind = any(
        measure_named(x)
        or scale_of(x)
        or is_word("value", x)
        or mentions("derived", x)
        or mentions("average", x)
        or (mentions("alternative", x) and Mark.TOTAL not in field.labels)
        for x in labels
    )
    is_coded = all(map(looks_numeric, labels))
    is_unnamed = (is_unheaded(field) or is_coded) and Mark.TOTAL not in field.labels
    texts = [label if isinstance(label, str) else "" for label in field.labels]
    seeming = role_by_labels(replace(field, labels=texts), records, has_no_heading=True)
    is_modelled = seeming in ("age", "year", "region") and not records.field(seeming)
    are_periods = mentions("period", field.heading) or all(
        mentions("period", x) or years_in(x) for x in labels
    )
    if field.role == "single" or differ_in_kind or is_unnamed or is_modelled or are_periods:
        raise _choose_one(field, context)
    return True


def _choose_one(field: Field, context: Context) -> InputError:
    labels = name_some(getattr(label, "value", label) for label in field.labels)
    return context.error(
        f"{field.heading} has several labels, and it is not clear that they add up: {labels}.",
        f'Keep one with options.select {{"{field.heading}": ...}}. Or say in options.columns '
        f'which dimension it is, or {{"{field.heading}": "sum"}}.',
        column=field.heading,
    )


def _without_repeats(records: Records, doubtful: list[Field], context: Context) -> Records:
    """Refuse a cell that is given twice. A total that is repeated is a subtotal of some group."""
    cells = records.cells(records.fields)
    firsts = first_rows(cells)
    if len(firsts) == len(records):
        return records
    fields = list(records.fields)
    is_repeat = (firsts[cells] != np.arange(len(cells))) & ~_marked(fields, len(cells), *Mark)
    if not is_repeat.any():
        is_total = _marked(fields, len(cells), Mark.TOTAL, Mark.SUBTOTAL)
        is_subtotal = is_total & (np.bincount(cells)[cells] > 1)
        context.count_subtotals(is_subtotal.sum())
        records = records.take(~is_subtotal)
        return records.added_up(records.fields)
    hint = "Keep one row per cell."
    if context.unused:
        hint += f" These columns do not tell cells apart here: {name_some(context.unused)}."
    for field in doubtful[:1]:
        hint += f' To add up over one, set options.columns {{"{field.heading}": "sum"}}.'
    faults = []
    for row in np.flatnonzero(is_repeat)[:MAX_FAULTS]:
        cell = {_name(field): _shown(field.labels[field.codes[row]]) for field in fields}
        other = records.lines[firsts[cells[row]]]
        message = f"The cell ({name_cell(cell)}) is given twice: here and in row {other}."
        faults.append(Fault(message, hint, context.name, records.lines[row], cell=cell))
    raise InputError.of(faults, int(is_repeat.sum()))


def _name(field: Field) -> str:
    return field.heading if field.role == "sum" else str(field.role)


def _shown(label: object) -> str | int:
    text = str(label)[:200]
    return int(text) if isinstance(label, tuple) and text.isdecimal() else text


def summed(records: Records, context: Context) -> Records:
    """The records added up over the dimensions that Cohorta does not model."""
    sums = [field for field in records.fields if field.role == "sum"]
    if not sums:
        return records
    headings = name_some(field.heading for field in sums)
    rates = [name for name in records.values if is_rate(name)]
    if rates and records.count_cells(records.others(*sums)) < len(records):
        message = f"{rates[0]} is given by {headings}, but rates cannot be added up."
        raise context.error(message, "Keep one label with options.select.")
    check = CellCheck(context.name, pd.Index(records.lines))
    for name in records.values.keys() & COLUMNS.keys() - {*rates}:
        check.convert(COLUMNS[name], records.values[name])
    if check.faults:
        raise InputError.of(check.faults, check.count)
    for field in sums:
        listed = "" if field.heading.startswith("labels of") else f" ({name_some(field.labels)})"
        message = f"The values were added up over {field.heading}{listed}."
        if listed and role_named(field.heading) is None and not context.use_of(field.heading):
            message += " If these are regions or scenarios, say so in options.columns."
        context.notice("dimension_summed", message)
    return records.added_up(records.others(*sums))
