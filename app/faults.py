"""What Cohorta tells its users: faults, which stop a request, and notices, which do not."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

MAX_FAULTS = 50
_MAX_SHOWN_CHARACTERS = 120

Scalar = str | int | float | bool | None


@dataclass(frozen=True)
class Fault:
    """One thing to mend: where it is, what is wrong there and what to do about it."""

    message: str
    hint: str | None = None
    table: str | None = None
    row: int | None = None
    column: str | None = None
    value: Scalar = None
    field: str | None = None
    cell: dict[str, str | int] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", printable(self.value))
        if self.row is not None:
            object.__setattr__(self, "row", int(self.row))

    def __str__(self) -> str:
        row = None if self.row is None else f"row {self.row}"
        place = ", ".join(part for part in (self.table or self.field, row) if part)
        sentence = f"{place}: {self.message}" if place else self.message
        return f"{sentence} {self.hint}" if self.hint else sentence


@dataclass(frozen=True)
class Notice:
    """Something that was assumed, mended or left out. Programs can rely on `code`."""

    code: str
    message: str
    table: str | None = None


class Refusal(Exception):
    """A request that cannot be met. Subclasses say why, as an HTTP status and a title."""

    status: ClassVar[int] = 400
    title: ClassVar[str] = "The request was refused"

    def __init__(self, message: str, **details: Any) -> None:
        """Refuse for one fault. `details` are the other fields of `Fault`."""
        super().__init__(message)
        self.faults = [Fault(message, **details)]
        self.count = 1
        self.headers: dict[str, str] = {}

    @classmethod
    def of(cls, faults: Iterable[Fault], count: int = 0) -> Self:
        """Refuse for several faults. `count` is their number, if some are not listed."""
        listed = list(faults)
        refusal = cls(listed[0].message)
        refusal.faults = listed[:MAX_FAULTS]
        refusal.count = max(count, len(listed))
        return refusal

    def __str__(self) -> str:
        more = f" ({self.count:,} faults in all.)" if self.count > 1 else ""
        return f"{self.faults[0]}{more}"


class InputError(Refusal):
    status = 422
    title = "The input is not valid"


class NotFound(Refusal):
    status = 404
    title = "Not found"


class Conflict(Refusal):
    status = 409
    title = "Not possible in the present state"


class TooLarge(Refusal):
    status = 413
    title = "A limit was exceeded"


def printable(value: object) -> Scalar:
    """A user's value in a form that JSON can carry and a message can show."""
    if hasattr(value, "item") and getattr(value, "ndim", None) == 0:
        value = value.item()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, int | float) and abs(value) < 1e15:
        return int(value) if value == int(value) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value).replace("nan", "NaN")
    text = str(value).encode(errors="replace").decode()
    return text if len(text) <= _MAX_SHOWN_CHARACTERS else text[:_MAX_SHOWN_CHARACTERS] + "…"


def name_cell(cell: Mapping[str, object]) -> str:
    """`year 2030, sex f, age 12`."""
    return ", ".join(f"{dimension} {label}" for dimension, label in cell.items()) or "the table"


def name_some(labels: Iterable[object], most: int = 8) -> str:
    """`a, b, c and 12 more`."""
    names = [str(printable(label)) for label in labels]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
