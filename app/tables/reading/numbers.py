"""Read cells as numbers, whatever marks their decimals, their thousands and their gaps."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.faults import MAX_FAULTS, Fault, InputError, name_some, printable
from app.tables.arrays import Array
from app.tables.reading.context import Context
from app.tables.reading.records import Codes, Mask

MISSING_MARKS = (
    *("." * dots for dots in range(1, 7)),
    *("…", ":", "*", "**", "***", "x", "X", "()", "( )", "-", "–", "—"),
    *("NA", "N/A", "n/a", "n.a.", "na", "n.d.", "k.A.", "null", "NULL"),
)
_SPACE = "['’‘`´ʼ \u00a0\u2009\u202f]"
_FLAG = r"( +[0-9]\)|\*+|[¹²³]+| +\(?[bcdepru]{1,3}\)?)$"
_EXPONENT = "([eE][-+]?[0-9]+)?"
_LOOKS_NUMERIC = re.compile(rf"[-+−–]?[.,]?\d([\d.,]|{_SPACE}(?=\d{{3}}))*{_EXPONENT}({_FLAG})?")
_EITHER = "^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"


def _grammar(decimal: str) -> str:
    grouping = "," if decimal == "." else "[.]"
    groups = "|".join(f"[1-9][0-9]{{0,2}}({mark}[0-9]{{3}})+" for mark in (grouping, _SPACE))
    return f"^[-+]?(([0-9]+|{groups})([{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}$"


def looks_numeric(text: str) -> bool:
    return bool(_LOOKS_NUMERIC.fullmatch(text))


def number_text(number: float) -> str:
    """A number as text that reads back to the same bits, and never as thousands."""
    if number.is_integer() and abs(number) < 1e15:
        return str(int(number))
    text = repr(number).replace("nan", "NaN")
    return text + "0" if text[-4:-3] == "." and "e" not in text else text


def matches(cells: Any, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(cells, pattern))


def read_numbers(
    columns: Sequence[tuple[str, Any]], lines: Codes, context: Context, *, expect_decimals: bool
) -> list[Array]:
    """Columns, each with its heading, as numbers with NaN for what is missing.

    The whole table has one decimal mark. A cell such as 1.234 does not show which; where no other
    cell does, it is refused unless `expect_decimals`.
    """
    reader = _Reader(lines, context)
    cleaned = [(heading, reader.clean(cells)) for heading, cells in columns]
    texts = [(heading, cells) for heading, cells in cleaned if not isinstance(cells, np.ndarray)]
    decimal = context.option("decimal") or reader.decimal_mark(texts, expect_decimals)
    if texts:
        context.account["decimal"] = decimal
    numbers = [
        cells if isinstance(cells, np.ndarray) else reader.convert(heading, cells, decimal)
        for heading, cells in cleaned
    ]
    if reader.faults:
        raise InputError.of(sorted(reader.faults, key=lambda fault: fault.row or 0), reader.count)
    if reader.marks:
        context.notice(
            "missing_marks",
            f"These marks were read as missing, not as zero: {name_some(reader.marks)}. "
            "List those that stand for zero in options.zero_marks.",
        )
    return numbers


class _Reader:
    def __init__(self, lines: Codes, context: Context) -> None:
        self.lines = lines
        self.context = context
        self.zero_marks: list[str] = context.option("zero_marks")
        self.marks: Counter[str] = Counter()
        self.has_points = False
        self.faults: list[Fault] = []
        self.count = 0

    def clean(self, cells: Any) -> Any:
        """Numbers where they can be read in one way only; else texts without marks and flags."""
        if not pa.types.is_string(cells.type):
            numbers = np.asarray(cells.cast(pa.float64(), safe=False))
            return np.where(np.isnan(numbers), 0, numbers) if "" in self.zero_marks else numbers
        if self.zero_marks:
            cells = pc.if_else(pc.is_in(cells, pa.array(self.zero_marks)), "0", cells)
        if (plain := self._plain_numbers(cells)) is not None:
            return plain
        cells = pc.replace_substring_regex(cells, f"([0-9:]){_FLAG}", r"\1")
        is_mark = pc.is_in(cells, pa.array(MISSING_MARKS))
        self.marks.update(pc.unique(cells.filter(is_mark)).to_pylist())
        cells = pc.replace_substring_regex(pc.if_else(is_mark, "", cells), "^[−–]", "-")
        return pc.utf8_normalize(cells, "NFKC") if matches(cells, "[０-９]").any() else cells

    def _plain_numbers(self, cells: Any) -> Array | None:
        """The quick way, for a column of whole numbers, or with plain decimal points."""
        try:
            parsed = _to_float(cells)
        except pa.ArrowInvalid:
            return None
        numbers: Array = np.asarray(parsed)
        if np.isfinite(numbers).sum() + parsed.null_count < len(numbers):
            return None
        pointed = cells.filter(pc.match_substring(cells, "."))
        if not len(pointed):
            return numbers
        is_evident = not matches(pointed[:1000], _EITHER).all()
        if self.context.options.decimal == "," or not is_evident:
            return None
        self.has_points = True
        return numbers

    def decimal_mark(self, columns: Sequence[tuple[str, Any]], expect_decimals: bool) -> str:
        votes = Counter({".": len(self.lines) * self.has_points})
        doubtful = None
        for heading, cells in columns:
            as_point, as_comma = matches(cells, _grammar(".")), matches(cells, _grammar(","))
            votes["."] += int((as_point & ~as_comma).sum())
            votes[","] += int((as_comma & ~as_point).sum())
            if doubtful is None and len(either := np.flatnonzero(matches(cells, _EITHER))):
                doubtful = heading, cells[int(either[0])].as_py(), self.lines[either[0]]
        if votes.total() or doubtful is None:
            return max(".,", key=votes.__getitem__)
        heading, text, line = doubtful
        mark = str(text[-4])

        def shown(pattern: str) -> bool:
            return any(matches(cells, pattern).any() for _, cells in columns)

        # Who writes 987 without decimals would not write 1.230 for 1.23.
        is_padded = shown("[.,][0-9]{2}0$") and shown("^[1-9][0-9]{0,2}$") and not expect_decimals
        if mark == "," == self.context.account.get("separator") or (
            is_padded and not shown("^-?[0-9]{4}")
        ):
            message = f"The mark in numbers such as {text} was read as grouping thousands."
            self.context.notice("thousands_assumed", message)
            return "." if mark == "," else ","
        if expect_decimals or shown("^-?[0-9]{4}"):
            return mark
        raise self.context.error(
            f"{text} may have decimals or thousands, and no other number shows which.",
            'Give the decimal mark: options.decimal is "." or ",".',
            row=line,
            column=heading,
            value=text,
        )

    def convert(self, heading: str, cells: Any, decimal: str) -> Array:
        valid = matches(cells, _grammar(decimal))
        wrong = np.flatnonzero(~valid & np.asarray(pc.not_equal(cells, "")))
        self.count += len(wrong)
        for position in wrong[: max(0, MAX_FAULTS - len(self.faults))].tolist():
            value = printable(cells[position].as_py())
            hint = "Leave the cell empty if the value is not known."
            if looks_numeric(str(value)):
                hint = f"The decimal mark is taken to be {decimal!r}; options.decimal changes it."
            message = f"{heading} is {value!r}, but must be a finite number."
            line = self.lines[position]
            self.faults.append(Fault(message, hint, self.context.name, line, heading, value))
        digits = pc.replace_substring_regex(
            pc.if_else(valid, cells, ""), f"[^-+0-9eE{decimal}]", ""
        )
        return np.asarray(_to_float(pc.replace_substring(digits, decimal, ".")))


def _to_float(cells: Any) -> Any:
    return pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.float64())
