"""Find the subtotals that no label calls so: regions and age groups that repeat others."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from app.faults import name_some
from app.tables.arrays import Array
from app.tables.reading.context import Context
from app.tables.reading.measures import is_rate
from app.tables.reading.periods import Ages
from app.tables.reading.records import Field, Mark, Records
from app.tables.reading.row_sums import group_sums, rounded_sums
from app.tables.reading.vocabulary import canton_code, look_up

_ROUNDING = 1e-3
_EXACT = 1e-11
_FEWEST_CELLS = 6
_FEWEST_PARTS = 4
_MOST_LABELS = 20_000
_MOST_COMPARED = 5_000_000
_MOST_AGE_GROUPS = 400
_HIGH_AGE = 95
# Migrations between the parts of a region are no migrations of the whole.
_ADDITIVE = ("population", "population_start", "births", "births_by_mother", "deaths")


class Sums:
    """Two sums of each label's counts, one plain and one with a weight for each cell.

    If both of a label's sums equal those of some others together, it is their total in every cell.
    """

    def __init__(self, records: Records, field: Field) -> None:
        names = [name for name in records.values if name in _ADDITIVE]
        names = names or [name for name in records.values if not is_rate(name)]
        counts = np.zeros(len(records))
        for name in names:
            counts += np.nan_to_num(records.values[name]).clip(-1e15, 1e15)
        others = records.others(field)
        for other in others:
            counts[other.marked(*Mark) & (not other.marked(*Mark).all())] = 0
        self._rows = field.codes, records.cells(others), counts
        weights = 1 + (self._rows[1] * 0.6180339887498949) % 1
        size = len(field.labels)
        self.positions = {label: i for i, label in enumerate(field.labels)}
        self.sums: Array = np.column_stack(
            [np.bincount(field.codes, c, size) for c in (counts, counts * weights)]
        )
        self.cells = np.bincount(field.codes, counts > 0, size)

    def of(self, labels: Iterable[Any]) -> Array:
        return self.sums[[self.positions[label] for label in labels]].sum(axis=0)

    def table(self, labels: Iterable[Any]) -> Array | None:
        """The counts by label and cell, unless they are too many."""
        codes, cells, counts = self._rows
        height, width = len(self.sums), int(cells.max()) + 1
        if height * width > _MOST_COMPARED:
            return None
        table = np.zeros((height, width))
        table[codes, cells] = counts
        return table[[self.positions[label] for label in labels]]

    def agree(self, whole: Iterable[Any], parts: Iterable[Any], *, or_exceed: bool = False) -> bool:
        """Whether the parts make up the whole, rounding and the unknown category aside."""
        first, second = self.of(whole), self.of(parts)
        if or_exceed:
            return bool((second >= first * (1 - _ROUNDING)).all())
        unknown = self.of([Mark.UNKNOWN] * (Mark.UNKNOWN in self.positions))
        close = (np.allclose(first, second + extra, _ROUNDING, 0) for extra in (0, unknown))
        return bool(first[0] > 0) and any(close)


def with_sums_marked(records: Records, context: Context) -> Records:
    """Mark each region or other category that is evidently the sum of its neighbours, or of all."""
    for field in records.fields if context.options.find_subtotals else ():
        if field.role not in ("region", "sum") or not 2 < len(field.labels) <= _MOST_LABELS:
            continue
        sums = Sums(records, field)
        labels = [label for label in field.labels if not isinstance(label, Mark)]
        found: list[Any] = []
        for _ in range(4):
            more = _sums_among(labels, sums, records.is_tidy)
            if not records.is_tidy and (table := sums.table(labels)) is not None:
                more |= {labels[i] for i in rounded_sums(table) | group_sums(table)}
            if not more:
                break
            found += [label for label in labels if label in more]
            labels = [label for label in labels if label not in more]
        if found:
            message = f"In {field.heading}, these are sums of others, and were left out"
            hint = "Set options.find_subtotals to false to keep them."
            context.notice("subtotals_found", f"{message}: {name_some(found)}. {hint}")
            marks = dict.fromkeys(found, Mark.SUBTOTAL)
            marked = (marks.get(label, label) for label in field.labels)
            records = records.swap(field, field.relabelled(marked))
    return records


def _sums_among(labels: list[Any], sums: Sums, is_tidy: bool) -> set[Any]:
    positions = [sums.positions[label] for label in labels]
    own = sums.sums[positions]
    if len(labels) < 3 or (own < 0).any():
        return set()
    running = np.vstack([np.zeros(2), np.cumsum(own, axis=0)])
    here, slack = np.arange(len(labels)), _EXACT * running[-1, 0]
    found = set()

    def is_evident(i: int, parts: Array, count: int) -> bool:
        """Equal sums prove little if all labels have the same shape, as made-up regions do."""
        shapes = parts[:, 1] * own[i, 0] - parts[:, 0] * own[i, 1]
        differ = (np.abs(shapes) > 1e-9 * own[i].prod()).any()
        is_named = look_up("regions", labels[i]) is not None
        if is_named or (canton_code(labels[i]) and not all(map(canton_code, labels))):
            return count >= 2 or (count == 1 and is_named and not is_tidy)
        return bool(differ) and count >= 2 and sums.cells[positions[i]] >= _FEWEST_CELLS

    for sign, start in ((1, here + 1), (-1, here)):
        targets = running[start] + sign * own
        ends = np.searchsorted(running[:, 0], targets[:, 0] - slack).clip(max=len(labels))
        for i in np.flatnonzero(
            (np.abs(running[ends] - targets) <= slack).all(axis=1) & (own[:, 0] > 0)
        ).tolist():
            first, last = sorted((start[i], ends[i]))
            if is_evident(i, own[first:last], last - first):
                found.add(labels[i])
    largest = int(own[:, 0].argmax())
    rest = np.delete(own, largest, axis=0)
    is_whole = own[largest, 0] > 0 and np.allclose(rest.sum(axis=0), own[largest], _EXACT, 0)
    is_sure = is_evident(largest, rest, len(rest)) or (not is_tidy and len(rest) >= _FEWEST_PARTS)
    if not found and is_whole and is_sure:
        found.add(labels[largest])
    return found


def without_nested_ages(records: Records, context: Context) -> Records:
    """Age groups that do not overlap: the finest that cover a wider group, or else that one."""
    field = records.field("age")
    groups = [label for label in field.labels if isinstance(label, Ages)] if field else []
    if field is None or all(group.first == group.last for group in groups):
        return records
    if field.identifier == "age_end" and records.is_tidy:
        return records
    if len(groups) > _MOST_AGE_GROUPS:
        raise context.error(f"{field.heading} has {len(groups):,} age groups.", "Give fewer.")
    cells = records.cells(records.others(field))
    dropped = np.zeros(len(records), dtype=bool)

    def rows_of(wanted: list[Ages]) -> Any:
        return field.where(wanted.__contains__) & ~dropped

    def beside(rows: Any) -> Any:
        return np.bincount(cells, rows)[cells] > 0

    for outer in sorted(groups, key=lambda group: _end(group) - group.first):
        inner = [
            g for g in groups if g != outer and outer.first <= g.first and _end(g) <= _end(outer)
        ]
        crossing = [g for g in groups if outer.first < g.first <= _end(outer) < _end(g)]
        if not inner and not crossing:
            continue
        wide, narrow = rows_of([outer]), rows_of(inner)
        if _covers(inner, outer):
            dropped |= wide & beside(narrow)
        elif (parts := narrow & beside(wide)).any():
            dropped |= parts
            message = f"The ages {name_some(inner)} lie within {outer}, and were left out."
            context.notice("ages_nested", message)
    for outer in groups:
        crossing = [g for g in groups if outer.first < g.first <= _end(outer) < _end(g)]
        if crossing and (both := rows_of(crossing) & beside(rows_of([outer]))).any():
            raise context.error(
                f"The age groups {outer} and {field.labels[field.codes[both.argmax()]]} overlap.",
                "Keep groups that do not with options.select, or mend them with options.labels.",
                row=records.lines[both.argmax()],
                column=field.heading,
            )
    context.count_subtotals(int(dropped.sum()))
    return records.take(~dropped)


def _end(group: Ages) -> float:
    return np.inf if group.last is None else group.last


def _covers(inner: list[Ages], outer: Ages) -> bool:
    """Whether groups leave no gap in a wider one. At the highest ages, files skip empty ones."""
    reached: float = outer.first
    for group in sorted(inner, key=lambda group: group.first):
        if group.first <= reached:
            reached = max(reached, _end(group) + 1)
    return reached > _end(outer) or reached == np.inf or reached > _HIGH_AGE > outer.first
