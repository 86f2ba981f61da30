"""Tidy tables <-> arrays with labelled axes."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from app.faults import MAX_FAULTS, Fault, InputError, name_cell, name_some
from app.tables.kinds import OF_MORTALITY
from app.tables.table import Table

Array = NDArray[np.float64]

# A 0 in place of a missing value would be accepted here, and be wrong.
_NEVER_NONE = (*OF_MORTALITY, "death_quotient", "birth_survival_ratio", "mortality_level")
_ABOUT_YEARS = "year is the one at whose end a population stands, or in which a step ends."


@dataclass(frozen=True)
class Axes:
    """The labels along each axis of an array.

    An axis whose labels are None has length 1 and stands for a dimension that the data lacks, so
    that the arrays of a method always have the same number of axes.
    """

    labels: Mapping[str, Sequence[Any] | None]

    def __getitem__(self, dimension: str) -> Sequence[Any]:
        """The labels of a dimension; none if the data lacks it."""
        return self.labels.get(dimension) or ()

    def __contains__(self, dimension: str) -> bool:
        return self.labels.get(dimension) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self.labels)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(1 if labels is None else len(labels) for labels in self.labels.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def replace(self, **labels: Sequence[Any] | None) -> "Axes":
        return Axes({**self.labels, **labels})

    def keep(self, dimensions: Collection[str]) -> "Axes":
        """The same axes, with all but `dimensions` reduced to length 1."""
        return Axes({d: labels if d in dimensions else None for d, labels in self.labels.items()})

    def without(self, *dimensions: str) -> "Axes":
        return Axes({d: labels for d, labels in self.labels.items() if d not in dimensions})

    def cell(self, index: Sequence[Any]) -> dict[str, str | int]:
        """The labels at an index."""
        return {d: self[d][int(i)] for d, i in zip(self, index, strict=True) if d in self}


class Placement:
    """Where each row of a table falls on some axes.

    Rows with a label that is not on its axis are refused, or left out for the dimensions named in
    `ignoring`. `source` says, for the error, where the axes' labels come from.
    """

    def __init__(
        self, table: Table, axes: Axes, *, ignoring: Collection[str] = (), source: str = "the run"
    ) -> None:
        self.table = table
        self.codes: dict[str, NDArray[np.intp]] = {}
        self.inside = np.ones(len(table), dtype=bool)
        for dimension in table.dimensions:
            if dimension not in axes:
                raise table.error(
                    f"The table has a column {dimension}, but {source} has none.",
                    hint=f"Give {dimension} in both, or in neither.",
                    column=dimension,
                )
            self.codes[dimension] = _positions(table.frame[dimension], axes[dimension])
            if dimension in ignoring:
                self.inside &= self.codes[dimension] >= 0
        for dimension, codes in self.codes.items():
            if len(unknown := np.flatnonzero((codes < 0) & self.inside)):
                raise _unknown_labels(table, dimension, unknown, axes, source)
        self.axes = axes.keep(table.dimensions)
        self._flat: NDArray[np.intp] | None = None

    def array(self, column: str) -> Array:
        """A column's values, with NaN in cells not given, and length 1 along absent dimensions."""
        if self._flat is None:
            flat = np.zeros(len(self.table), dtype=np.intp)
            for dimension, length in zip(self.axes, self.axes.shape, strict=True):
                flat = flat * length + self.codes.get(dimension, 0)
            self._flat = flat[self.inside]
        array = np.full(self.axes.size, np.nan)
        array[self._flat] = self.table.frame[column].to_numpy()[self.inside]
        return array.reshape(self.axes.shape)

    def position_of(self, index: Sequence[Any]) -> int | None:
        """The position of the row that covers the cell at an index of the full axes."""
        match = self.inside.copy()
        for dimension, i in zip(self.axes, index, strict=True):
            if dimension in self.codes:
                match &= self.codes[dimension] == i
        return int(match.argmax()) if match.any() else None


def gather(
    placements: Sequence[Placement],
    column: str,
    axes: Axes,
    needed: NDArray[np.bool_] | None = None,
) -> Array:
    """One column from all the tables that have it, each cell given exactly once.

    The result has length 1 along the dimensions that no table has. `needed` marks the cells that
    must be given (all, by default) and broadcasts against the axes; the others may be NaN.
    """
    first, *others = [placement for placement in placements if column in placement.table]
    merged = first.array(column)
    for number, placement in enumerate(others):
        array = placement.array(column)
        given = ~np.isnan(array)
        if (twice := given & ~np.isnan(merged)).any():
            index = np.unravel_index(twice.argmax(), twice.shape)
            raise _given_twice([first, *others[:number]], placement, column, index)
        merged = np.where(given, array, merged)
    missing = np.isnan(merged)
    if needed is not None and missing.any():
        absent = tuple(axis for axis, length in enumerate(merged.shape) if length == 1)
        missing &= needed.any(axis=absent, keepdims=True)
    if missing.any():
        raise _missing_cells([first, *others], column, axes, missing)
    return merged


def to_array(table: Table, column: str, axes: Axes, *, source: str = "the run") -> Array:
    """One complete column of one table."""
    return gather([Placement(table, axes, source=source)], column, axes)


def to_frame(axes: Axes, arrays: Mapping[str, NDArray[Any]]) -> pd.DataFrame:
    """One row per cell, with the last axis varying fastest. Arrays broadcast to the axes."""
    columns: dict[str, Any] = {}
    for axis, (dimension, length) in enumerate(zip(axes, axes.shape, strict=True)):
        if dimension not in axes:
            continue
        codes = np.repeat(np.arange(length), math.prod(axes.shape[axis + 1 :]))
        codes = np.tile(codes, math.prod(axes.shape[:axis]))
        labels = pd.Index(axes[dimension])
        is_text = pd.api.types.is_string_dtype(labels)
        columns[dimension] = pd.Categorical.from_codes(codes, labels) if is_text else labels[codes]
    for name, array in arrays.items():
        columns[name] = np.broadcast_to(array, axes.shape).ravel()
    return pd.DataFrame(columns, copy=False)


def _positions(column: pd.Series, labels: Sequence[Any]) -> NDArray[np.intp]:
    """Each row's position among `labels`, or -1."""
    lookup = {label: position for position, label in enumerate(labels)}
    if isinstance(column.array, pd.Categorical):
        codes, distinct = column.array.codes, column.array.categories
    else:
        codes, distinct = pd.factorize(column)
    return np.array([lookup.get(label, -1) for label in distinct.tolist()], dtype=np.intp)[codes]


def _span(labels: Sequence[Any]) -> str:
    if len(labels) > 8 and not isinstance(labels[0], str):
        return f"{labels[0]}, {labels[1]} ... {labels[-1]}"
    return name_some(labels)


def _unknown_labels(
    table: Table, dimension: str, positions: NDArray[np.intp], axes: Axes, source: str
) -> InputError:
    unknown = table.frame[dimension].iloc[positions].drop_duplicates()
    hint = f"There, {dimension} is {_span(axes[dimension])}."
    faults = [
        Fault(f"{dimension} {label} is not in {source}.", hint, table.name, row, dimension, label)
        for row, label in zip(unknown.index[:MAX_FAULTS], unknown.tolist(), strict=False)
    ]
    return InputError.of(faults, len(unknown))


def _given_twice(
    earlier: Sequence[Placement], later: Placement, column: str, index: Sequence[Any]
) -> InputError:
    other = next(p.table.name for p in earlier if p.position_of(index) is not None)
    cell = later.axes.cell(index)
    return later.table.error(
        f"{column} for {name_cell(cell)} is given twice: here and in {other}.",
        hint="Keep one of them. A table without a dimension covers all its values.",
        position=later.position_of(index),
        column=column,
        cell=cell,
    )


def _missing_cells(
    placements: Sequence[Placement], column: str, axes: Axes, missing: NDArray[np.bool_]
) -> InputError:
    """Name whole years, regions and the like where nothing is given, else single cells."""
    axes = axes.keep({dimension for placement in placements for dimension in placement.codes})
    names = ", ".join(placement.table.name for placement in placements)
    hint = "Give a value for every cell" + (
        "." if column in _NEVER_NONE else "; write 0 where there is none."
    )
    faults = []
    for axis, dimension in enumerate(axes):
        others = tuple(other for other in range(missing.ndim) if other != axis)
        empty = np.flatnonzero(missing.all(axis=others))
        if dimension in axes and 0 < len(empty) < len(axes[dimension]):
            labels = [axes[dimension][i] for i in empty.tolist()]
            if missing.size > len(axes[dimension]):
                message = f"{column} is missing for {dimension} {name_some(labels)}."
                advice = f"{hint} {_ABOUT_YEARS}" if dimension == "year" else hint
                faults.append(
                    Fault(message, advice, names, None, column, cell={dimension: labels[0]})
                )
    if faults:
        return InputError.of(faults)
    for flat in np.flatnonzero(missing)[:MAX_FAULTS]:
        index = np.unravel_index(flat, missing.shape)
        rows = ((p.table, p.position_of(index)) for p in placements)
        table, row = next(
            ((t.name, t.frame.index[i]) for t, i in rows if i is not None), (names, None)
        )
        message = f"{column} is missing for {name_cell(axes.cell(index))}."
        faults.append(Fault(message, hint, table, row, column, cell=axes.cell(index)))
    return InputError.of(faults, int(missing.sum()))
