"""Take the totals out of a table, and check the reading against them."""

from collections.abc import Sequence

import numpy as np

from app.faults import name_cell, name_some
from app.tables.reading.context import Context
from app.tables.reading.measures import is_rate
from app.tables.reading.records import KEY_ROLES, Field, Mark, Mask, Records

# Where a file has two breakdowns side by side, the first of these is kept.
_PRECEDENCE = (
    "scenario",
    "year",
    "age",
    "year_of_birth",
    "sex",
    "region",
    "nationality",
    *KEY_ROLES,
    "sum",
)
# Counts that are never negative, and add up over regions too.
_STRICT = ("population", "population_start", "births", "births_by_mother", "deaths")
_MOST_PATTERNS = 64
_TOLERANCE = 0.02


def without_totals(records: Records, context: Context) -> Records:
    """The cells alone, without totals, unknown categories and dimensions that are all total."""
    records = _without_subtotals(records, context)
    fields = sorted(records.fields, key=lambda field: _PRECEDENCE.index(str(field.role)))
    is_cell, in_scope = np.ones(len(records), dtype=bool), np.ones(len(records), dtype=bool)
    detailed = []
    for field in fields:
        if Mark.TOTAL not in field.labels:
            detailed.append(field)
            continue
        total = field.marked(Mark.TOTAL)
        if (is_cell & ~total).any() and not _total_serves(field, total, is_cell, records):
            detailed.append(field)
            is_cell &= ~total
            continue
        if not total.all():
            _notice_collapsed(field, context)
        is_cell &= total
        in_scope &= total
    if (in_scope & ~is_cell).any():
        _check(records, detailed, is_cell, in_scope & ~is_cell, context)
    kept = [any(field is other for other in detailed) for field in records.fields]
    records = records.take(is_cell)
    for field, keep in zip(records.fields, kept, strict=True):
        records = records if keep else records.swap(field)
    return _without_unknown(records, context)


def _without_subtotals(records: Records, context: Context) -> Records:
    for position in range(len(records.fields)):
        field = records.fields[position]
        if Mark.SUBTOTAL in field.labels:
            rows = field.marked(Mark.SUBTOTAL)
            context.count_subtotals(rows.sum())
            records = records.take(~rows)
    if not len(records):
        raise context.error("The file has nothing but subtotals.", "Rename them in options.labels.")
    return records


def _total_serves(field: Field, total: Mask, is_cell: Mask, records: Records) -> bool:
    """A dimension that is not modelled need not be added up, if every cell has its total."""
    if field.role != "sum":
        return False
    cells = records.cells(records.others(field))
    known = np.logical_or.reduce([~np.isnan(values) for values in records.values.values()])
    return bool(
        np.isin(cells[is_cell & known], cells[is_cell & total & known]).all()
        and (is_cell & total).any()
    )


def _notice_collapsed(field: Field, context: Context) -> None:
    if field.role == "sum":
        message = f"The values are summed over {field.heading}: the file's own total was taken."
        context.notice("dimension_summed", message)
    else:
        context.notice(
            "breakdown_left_out",
            f"The file gives {field.role} beside its other dimensions, not crossed with them, so "
            'it was left out. To keep it instead, select the other\'s total: {"sex": "total"}.',
        )


def _check(
    records: Records, fields: list[Field], is_cell: Mask, is_total: Mask, context: Context
) -> None:
    """Compare each total with the sum of its cells."""
    totalled = [field for field in fields if Mark.TOTAL in field.labels]
    patterns = np.zeros(len(records), dtype=np.int64)
    for bit, field in enumerate(totalled[:60]):
        patterns |= field.marked(Mark.TOTAL).astype(np.int64) << bit
    checked = differing = orphans = 0
    worst = (0.0, "")
    for pattern in np.unique(patterns[is_total])[:_MOST_PATTERNS].tolist():
        over = [field for bit, field in enumerate(totalled) if pattern >> bit & 1]
        groups = records.cells(field for field in fields if all(field is not f for f in over))
        rows = np.flatnonzero(is_total & (patterns == pattern))
        members, size = groups[is_cell], int(groups.max()) + 1
        parts = np.bincount(members, minlength=size)[groups[rows]]
        for name, values in records.values.items():
            cells, totals = values[is_cell], values[rows]
            gaps = np.bincount(members, np.isnan(cells), size)[groups[rows]]
            orphans += int(((parts == gaps) & (np.nan_to_num(totals) != 0)).sum())
            if is_rate(name):
                continue
            sums = np.bincount(members, np.nan_to_num(cells).clip(-1e15, 1e15), size)[groups[rows]]
            comparable = (parts > gaps) & (np.abs(totals) <= 1e15)
            excess = np.where(comparable, sums - totals, 0)
            checked += int(comparable.sum())
            differing += int((np.abs(excess) > 1e-9 * np.abs(sums) + 1e-9).sum())
            beyond = np.abs(excess) > _TOLERANCE * np.abs(totals) + 5 + parts / 2
            is_whole = (gaps == 0) & all(map(_is_complete, over))
            wrong = beyond & ((excess > 0) | is_whole) & (name in _STRICT)
            at = int((np.abs(excess) * (wrong if wrong.any() else 1)).argmax())
            message = _difference(name, over, fields, rows[at], sums[at], totals[at])
            # Published tables have their slips; a misreading moves a part of the whole.
            is_misread = np.abs(excess[wrong]).sum() > _TOLERANCE * np.abs(totals[comparable]).sum()
            is_unlabelled = records.lines[rows] == context.unlabelled_total
            if (is_unlabelled & (gaps == 0) & (np.abs(excess) > _TOLERANCE * np.abs(totals))).any():
                is_misread, message = True, f"The last row has no label. As a total: {message}"
            if is_misread and context.option("check_totals"):
                raise context.error(
                    message,
                    "Is a subtotal among the cells, or a number misread? Leave labels out with "
                    "options.exclude, or accept the cells with options.check_totals false.",
                    row=records.lines[rows[at]],
                )
            worst = max(worst, (abs(excess[at]), message))
    context.account["totals"] = {
        "left_out": int(is_total.sum()),
        "checked": checked,
        "differing": differing,
    }
    message = f"{is_total.sum():,} rows of totals were left out; {checked - differing:,} of the "
    context.notice("totals_left_out", f"{message}{checked:,} totals that could be checked agree.")
    if differing:
        message = f"{differing:,} of the file's totals differ from the sum of their cells."
        context.notice("totals_differ", f"{message} The largest gap: {worst[1]}")
    if orphans:
        message = f"{orphans:,} totals have no cells in the file, so their values are not read."
        context.notice("totals_without_cells", f'{message} options.select can keep "total".')


def _is_complete(field: Field) -> bool:
    """Whether a field has all the categories that there are."""
    labels = [label for label in field.labels if not isinstance(label, Mark)]
    if field.role != "age":
        return field.role in ("sex", "nationality") and len(labels) == 2
    starts = {group.first for group in labels}
    ends = {None if group.last is None else group.last + 1 for group in labels}
    return starts - ends == {0} and ends - starts == {None}


def _difference(
    name: str, over: list[Field], fields: Sequence[Field], row: int, cells: float, total: float
) -> str:
    labels = {f.heading: f.labels[f.codes[row]] for f in fields if all(f is not o for o in over)}
    place = {k: getattr(label, "value", label) for k, label in labels.items()}
    return (
        f"Over {name_some(field.heading for field in over)}, {name} adds up to {cells:,.10g} for "
        f"{name_cell(place)}, but the file's total is {total:,.10g}."
    )


def _without_unknown(records: Records, context: Context) -> Records:
    for position in range(len(records.fields)):
        field = records.fields[position]
        if Mark.UNKNOWN not in field.labels:
            continue
        rows = field.marked(Mark.UNKNOWN)
        counts = {
            name: float(np.nansum(values[rows].clip(-1e15, 1e15)))
            for name, values in records.values.items()
            if not is_rate(name)
        }
        context.account.setdefault("unknown", {})[field.role] = counts
        held = ", ".join(f"{name} {count:.10g}" for name, count in counts.items() if count)
        message = f"The unknown category of {field.heading} was left out. It holds {held or 0}."
        context.notice("unknown_category", message)
        records = records.take(~rows)
    if not len(records):
        raise context.error("Every row is of an unknown category.", "Rename it in options.labels.")
    return records
