"""The form that all formats are brought to: rows of labels with their values."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from app.tables.arrays import Array
from app.tables.catalogue import COLUMNS

Mask = NDArray[np.bool_]
Codes = NDArray[np.integer[Any]]
VALUE = "value"
"""The name of values of which it is not yet known what they are."""
ACROSS = "#across"
"""The identifier of a field whose labels headed the columns."""
KEY_ROLES = (*(name for name, c in COLUMNS.items() if c.is_dimension), "year_of_birth", "measure")
"""The roles of the fields that tell cells apart."""


class Mark(Enum):
    """Labels that name no category of their own."""

    TOTAL = "total"
    SUBTOTAL = "subtotal"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Field:
    """A column of labels: the file's texts at first, and later what they mean.

    `role` is a dimension, another key of the vocabulary's [headings], or None if it is unknown.
    Where a file has both codes and texts, `identifier` is the code of the heading, and
    `identifiers` are those of the labels.
    """

    heading: str
    codes: Codes
    labels: Sequence[Any]
    role: str | None = None
    identifier: str = ""
    identifiers: Sequence[str] = ()

    @classmethod
    def constant(cls, heading: str, label: Any, rows: int, role: str | None) -> Self:
        return cls(heading, np.zeros(rows, dtype=np.int32), [label], role)

    def where(self, test: Callable[[Any], object]) -> Mask:
        """The rows whose label passes a test."""
        return np.array([bool(test(label)) for label in self.labels], dtype=bool)[self.codes]

    def marked(self, *marks: Mark) -> Mask:
        return self.where(lambda label: label in marks)

    def relabelled(self, labels: Iterable[Any]) -> Self:
        """With a new label for each old one. Equal labels become one."""
        positions: dict[Any, int] = {}
        codes = [positions.setdefault(label, len(positions)) for label in labels]
        recoded = np.array(codes, dtype=np.int32)[self.codes]
        return replace(self, codes=recoded, labels=list(positions), identifiers=())

    def take(self, rows: Mask | Codes) -> Self:
        """Some rows, with only the labels that they have."""
        codes = self.codes[rows]
        present = np.bincount(codes, minlength=len(self.labels)) > 0
        kept = np.flatnonzero(present).tolist()
        return replace(
            self,
            codes=(np.cumsum(present, dtype=np.int32) - 1)[codes],
            labels=[self.labels[i] for i in kept],
            identifiers=[self.identifiers[i] for i in kept] if self.identifiers else (),
        )

    def spellings(self, position: int) -> list[str]:
        """A label's text, then its code if it has one."""
        return [self.labels[position], *self.identifiers[position : position + 1]]


@dataclass(frozen=True)
class Records:
    """Labelled values, each row with the line of the file that it came from."""

    fields: Sequence[Field]
    values: dict[str, Array]
    lines: Codes
    titles: Sequence[str] = ()
    """What the file says about the whole table."""
    is_tidy: bool = False
    """Whether Cohorta's own names head the columns. Less is then interpreted."""
    scales: tuple[tuple[str, str], ...] = ()
    """Names of values, each with the key of the vocabulary's [scales] that its heading has."""

    def __len__(self) -> int:
        return len(self.lines)

    def field(self, role: str) -> Field | None:
        return next((field for field in self.fields if field.role == role), None)

    def others(self, *fields: Field | None) -> list[Field]:
        return [field for field in self.fields if all(field is not other for other in fields)]

    def swap(self, old: Field | None, *new: Field) -> Self:
        """Without one field, and with some others."""
        return replace(self, fields=[*self.others(old), *new])

    def take(self, rows: Mask | Codes) -> Self:
        if rows.dtype == bool and rows.all():
            return self
        return replace(
            self,
            fields=[field.take(rows) for field in self.fields],
            values={name: values[rows] for name, values in self.values.items()},
            lines=self.lines[rows],
        )

    def cells(self, fields: Iterable[Field]) -> Codes:
        """A number for each combination of these fields' labels, from 0 in order of appearance."""
        cells, size = np.zeros(len(self), dtype=np.int64), 1
        for field in fields:
            if size * len(field.labels) >= 2**62:
                cells, size = pd.factorize(cells)[0], len(self)
            cells, size = cells * len(field.labels) + field.codes, size * len(field.labels)
        return pd.factorize(cells)[0]

    def count_cells(self, fields: Iterable[Field]) -> int:
        return int(self.cells(fields).max(initial=-1)) + 1

    def added_up(self, fields: Sequence[Field]) -> Self:
        """One row per combination of these fields. A sum that lacks a value is missing."""
        cells = self.cells(fields)
        sums: dict[str, Any] = {
            name: np.bincount(cells, values) for name, values in self.values.items()
        }
        firsts = replace(self, fields=fields, values={}).take(first_rows(cells))
        return replace(firsts, values=sums)


def first_rows(cells: Codes) -> Codes:
    """The first row of each cell, for cells that are numbered in order of appearance."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(cells), prepend=-1))


def cube(fields: Sequence[Field], positions: Codes, values: Array, titles: list[str]) -> Records:
    """Values at their positions in row-major order. The fields come without their codes."""
    placed, rest = [], positions
    for field in reversed(fields):
        rest, codes = np.divmod(rest, len(field.labels))
        placed.append(replace(field, codes=codes.astype(np.int32)))
    records = Records(placed[::-1], {VALUE: values}, positions + 1, titles)
    return records.take(np.arange(len(records)))
