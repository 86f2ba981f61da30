"""Columns that are sums by nature, as arrays with length 1 along what they are summed over."""

from collections.abc import Sequence

import numpy as np

from app.demography.component import FOREIGN, SWISS
from app.faults import MAX_FAULTS, Fault, InputError, name_cell
from app.tables.arrays import Array, Axes, Placement, gather

GAP = 1e-6
"""Sums that differ by no more than this are equal."""


def totals_of(placements: Sequence[Placement], column: str, axes: Axes) -> Array:
    """A column of totals. Naturalisations come as the foreigners' positive number."""
    first, *others = [placement for placement in placements if column in placement.table]
    for other in others:
        if other.axes.shape[2:] != first.axes.shape[2:]:
            raise other.table.error(
                f"{column} is summed over other dimensions here than in {first.table.name}.",
                hint="Give both tables the same dimensions.",
                column=column,
            )
    if column != "naturalisations":
        return gather(placements, column, axes)
    if "nationality" not in axes:
        raise first.table.error("The population has no nationality.", column=column)
    if "nationality" not in first.table:
        return np.abs(gather(placements, column, axes))
    has_swiss = "swiss" in first.table.labels("nationality")
    is_given = np.array([not has_swiss, has_swiss])
    both = gather(placements, column, axes, needed=is_given.reshape(1, 1, 1, 2, 1, 1))
    foreign, swiss = np.abs(both[FOREIGN]), both[SWISS]
    if (swiss < 0).any() or (np.abs(foreign - swiss) > GAP).any():
        raise first.table.error(
            "The Swiss must gain as many naturalisations as the foreigners lose.",
            hint="Give them for one nationality, or for both with opposite signs.",
            column=column,
        )
    return np.where(np.isnan(swiss), foreign, swiss)


def require_regional(placements: Sequence[Placement], column: str) -> None:
    """Refuse a table in which `column` is not one total per region."""
    for placement in placements:
        if column in placement.table and (
            "age" in placement.table or "region" not in placement.table
        ):
            raise placement.table.error(
                f"{column} is a total by region, over all ages.",
                hint="Give it in a table of its own, with region and without age.",
                column=column,
            )


def refuse_gaps(
    found: Array, expected: Array, axes: Axes, sentence: str, **details: str | None
) -> None:
    """Refuse sums that differ, the largest gaps first. `sentence` takes `found` and `expected`."""
    found, expected = np.broadcast_arrays(found, expected)
    gaps = np.abs(found - expected)
    wrong = np.flatnonzero(gaps > GAP + 1e-13 * np.abs(expected))
    faults = []
    for flat in wrong[np.argsort(-gaps.ravel()[wrong], kind="stable")][:MAX_FAULTS]:
        index = np.unravel_index(flat, gaps.shape)
        cell = cell_of(axes, gaps.shape, index)
        message = sentence.format(found=f"{found[index]:.12g}", expected=f"{expected[index]:.12g}")
        faults.append(
            Fault(
                f"{message} in {name_cell(cell)}." if cell else f"{message}.",
                details.get("hint"),
                details.get("table"),
                column=details.get("column"),
                value=float(found[index] - expected[index]),
                cell=cell,
            )
        )
    if faults:
        raise InputError.of(faults, len(wrong))


def cell_of(axes: Axes, shape: Sequence[int], index: Sequence[object]) -> dict[str, str | int]:
    """The labels at an index of totals, without the dimensions that they are summed over."""
    whole = [d for d, length, full in zip(axes, shape, axes.shape, strict=True) if length == full]
    return axes.keep(whole).cell(index)
