"""Check one column against the catalogue's rules, all its cells at once."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from app.faults import MAX_FAULTS, Fault, printable
from app.tables.catalogue import LARGEST_VALUE, Column

Cells = Sequence[Any] | NDArray[Any] | pd.Series
MAX_LABEL_LENGTH = 200
_CONTROL_CHARACTER = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)


class CellCheck:
    """Converts the columns of one table, and gathers the faults of their cells.

    In a list, only None is an empty cell and NaN is a fault. In a numeric array NaN is empty.
    """

    def __init__(self, table: str, rows: pd.Index) -> None:
        self.table = table
        self.rows = rows
        self.faults: list[Fault] = []
        self.count = 0

    def convert(self, column: Column, cells: Cells) -> pd.Categorical | NDArray[Any]:
        given = _as_array(cells)
        if column.type == "label":
            return self._labels(column, given)
        numbers = self._numbers(column, np.asarray(given))
        if column.type == "integer":
            return np.nan_to_num(numbers).clip(column.minimum, column.maximum).astype(np.int64)
        return numbers

    def _numbers(self, column: Column, given: NDArray[Any]) -> NDArray[np.float64]:
        if given.dtype.kind in "iuf":
            numbers = given.astype(np.float64)
            empty = np.isnan(numbers)
        elif set(map(type, given)) <= {float}:
            numbers, empty = given.astype(np.float64), np.zeros(len(given), dtype=bool)
        else:
            numbers = np.array([_number(cell) for cell in given], dtype=np.float64)
            empty = np.array([cell is None or cell == "" for cell in given], dtype=bool)
        finite = np.isfinite(numbers)
        self._report(column, given, ~finite & ~empty, "is {}, but must be a finite number.")
        if column.is_dimension:
            self._report(column, given, empty, "is empty.", "Give it on every row.")
        if not column.is_value:
            fractional = finite & (numbers != np.floor(numbers))
            self._report(column, given, fractional, "is {}, but must be a whole number.")
        low, high = finite & (numbers < column.minimum), finite & (numbers > column.maximum)
        between = f"is {{}}, but must lie between {column.minimum:g} and {column.maximum:g}."
        unbounded = column.minimum == 0 and column.maximum == LARGEST_VALUE
        self._report(column, given, low, "is {}, but cannot be negative." if unbounded else between)
        per_thousand = "Is the column per thousand, or in percent?" if column.maximum == 1 else None
        self._report(column, given, high, between, per_thousand)
        return numbers

    def _labels(self, column: Column, given: pd.Categorical | NDArray[Any]) -> Any:
        if isinstance(given, pd.Categorical):
            codes, distinct = np.asarray(given.codes), given.categories.tolist()
        else:
            texts = given if set(map(type, given)) <= {str} else [_text(cell) for cell in given]
            seen: dict[Any, int] = {}
            codes = np.array([seen.setdefault(text, len(seen)) for text in texts], dtype=np.intp)
            distinct = list(seen)
        labels = [_label(column, _text(cell)) for cell in distinct]
        known = {label: i for i, label in enumerate(dict.fromkeys(filter(None, labels)))}
        codes = np.array([*(known.get(label or "", -1) for label in labels), -1])[codes]
        expected = (
            " or ".join(column.codes)
            or f"one line of text, of at most {MAX_LABEL_LENGTH} characters"
        )
        self._report(column, given, codes < 0, f"is {{}}, but must be {expected}.")
        return pd.Categorical.from_codes(codes, categories=pd.Index(list(known), dtype=str))

    def _report(
        self,
        column: Column,
        given: pd.Categorical | NDArray[Any],
        wrong: NDArray[np.bool_],
        template: str,
        hint: str | None = None,
    ) -> None:
        positions = np.flatnonzero(wrong)
        self.count += len(positions)
        for position in positions[:MAX_FAULTS]:
            cell = given[position]
            value = printable(cell)
            shown = "empty" if value in (None, "") else value
            if isinstance(cell, str) and cell:
                shown = repr(value)
            message = f"{column.name} {template.format(shown)}"
            self.faults.append(
                Fault(message, hint, self.table, self.rows[position], column.name, value)
            )


def _as_array(cells: Cells) -> pd.Categorical | NDArray[Any]:
    if isinstance(cells, np.ndarray):
        return cells if cells.dtype.kind in "iuf" else cells.astype(object)
    if not isinstance(cells, pd.Series):
        return np.fromiter(cells, dtype=object, count=len(cells))
    if isinstance(cells.array, pd.Categorical):
        return cells.array
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iuf":
        return cells.to_numpy()
    return cells.astype(object).where(cells.notna(), None).to_numpy()


def _number(cell: object) -> float:
    """A cell's value, or NaN if it is not a plain number."""
    if isinstance(cell, str):
        return float(cell) if _NUMBER.fullmatch(cell) else np.nan
    if isinstance(cell, bool) or not isinstance(cell, int | float | np.integer | np.floating):
        return np.nan
    try:
        return float(cell)
    except OverflowError:
        return np.inf


def _text(cell: object) -> str | None:
    """A label as text: region 7 is region "7"."""
    if isinstance(cell, str):
        return cell
    number = _number(cell)
    return str(printable(number)) if np.isfinite(number) else None


def _label(column: Column, text: str | None) -> str | None:
    if not text or not text.strip():
        return None
    if column.codes:
        return column.code_of(text)
    return None if len(text) > MAX_LABEL_LENGTH or _CONTROL_CHARACTER.search(text) else text
