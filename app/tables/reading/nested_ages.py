"""Age groups that repeat the people of other age groups."""

from typing import Any

import numpy as np

from app.faults import name_some
from app.tables.reading.context import Context
from app.tables.reading.periods import Ages
from app.tables.reading.records import Records

_MOST_AGE_GROUPS = 400
_HIGH_AGE = 95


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
        if not inner:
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
