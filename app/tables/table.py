"""A checked table, and the statement of which columns a kind of table has."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from app.faults import InputError
from app.tables.catalogue import COLUMNS

AgeDefinition = Literal["reached", "start", "event"]


@dataclass(frozen=True)
class TableSpec:
    """The columns of one kind of table. It needs all of `required`, and one of `any_of`."""

    required: tuple[str, ...] = ()
    any_of: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        named = {*self.required, *self.any_of, *self.optional}
        if unknown := named - COLUMNS.keys():
            raise KeyError(f"not in the catalogue: {sorted(unknown)}")
        return tuple(name for name in COLUMNS if name in named)


@dataclass(frozen=True)
class Table:
    """A tidy frame under the catalogue's names and codes, with at most one row per cell.

    The index holds the row numbers that errors cite. Labels are categoricals, `year` and `age`
    are int64, and all else is float64 with NaN where no value was given. `name` is the table's
    place in the request, such as `hypotheses[0]`. Frames are shared: never change one in place.
    """

    frame: pd.DataFrame
    name: str
    age_definition: AgeDefinition | None = None

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def dimensions(self) -> list[str]:
        return [name for name in self.frame.columns if COLUMNS[name].is_dimension]

    @property
    def values(self) -> list[str]:
        """The names of the columns that hold counts or rates."""
        return [name for name in self.frame.columns if COLUMNS[name].is_value]

    def labels(self, dimension: str) -> list[Any]:
        """The distinct labels of a dimension, in their natural order."""
        return in_natural_order(self.frame[dimension].unique().tolist())

    def where(self, keep: "np.ndarray[Any, Any] | pd.Series[bool]") -> Self:
        return replace(self, frame=self.frame[keep])

    def without(self, *columns: str) -> Self:
        return replace(self, frame=self.frame.drop(columns=list(columns), errors="ignore"))

    def cell(self, position: int) -> dict[str, str | int]:
        """The labels of the row at a position."""
        return {name: self.frame[name].iloc[[position]].tolist()[0] for name in self.dimensions}

    def error(self, message: str, *, position: int | None = None, **details: Any) -> InputError:
        """A refusal that names this table and, given its position, a row and its value."""
        if position is not None:
            details["row"] = self.frame.index[position]
            if details.get("column") in self.frame.columns:
                details.setdefault("value", self.frame[details["column"]].iloc[position])
        return InputError(message, table=self.name, **details)


def in_natural_order(labels: list[Any]) -> list[Any]:
    """Sort labels whatever order they came in, with `2` before `10`."""

    def key(label: Any) -> tuple[int, float, str]:
        if not isinstance(label, str):
            return 0, label, ""
        return (0, float(label), label) if label.isdecimal() else (1, 0, label)

    return sorted(labels, key=key)
