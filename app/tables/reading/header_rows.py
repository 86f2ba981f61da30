"""Tell the rows of headings from the titles above them and the values below."""

import re
from itertools import pairwise

from app.tables.reading.numbers import MISSING_MARKS, looks_numeric
from app.tables.reading.periods import ages_of, whole_number, year_of, years_in
from app.tables.reading.records import Codes
from app.tables.reading.vocabulary import (
    canton_code,
    is_total,
    is_word,
    look_up,
    measure_named,
    role_named,
    scale_of,
)

_MAX_HEADER_ROWS = 8
_TITLE_LENGTH = 50
_STUB_WIDTH = 50
_NO_NUMBER = re.compile(r"[-+]?(nan|inf|infinity)|#[a-z/0]+[!?]?", re.IGNORECASE)


def count(row: list[str]) -> int:
    """The cells of a row that are not empty."""
    return len(row) - row.count("")


def first_filled(*rows: list[str]) -> int:
    return min(next(i for i, cell in enumerate(row) if cell) for row in rows)


def is_note(row: list[str]) -> bool:
    first = next(filter(None, row))
    is_marked = bool(re.match(r"#(?!\d)|©|```|\d\) |\(\d\) ", first)) or first.endswith(":")
    return is_marked or (count(row) <= 2 and is_word("note", first.partition(":")[0]))


def kind_of_label(text: str) -> str | None:
    tests = {
        "sex": look_up("sex", text),
        "nationality": look_up("nationality", text),
        "year": years_in(text) and year_of(text),
        "age": ages_of(text),
        "measure": measure_named(text),
        "region": canton_code(text),
    }
    return next((kind for kind, passed in tests.items() if passed), None)


def header_rows(top: list[list[str]], positions: Codes) -> list[int]:
    """Of the first filled rows, those that stand together above the first row of values."""
    widest = max(map(count, top), default=0)
    if sole := _sole_headings(top):
        return sole
    start = _first_data_row(top, positions, widest)
    if start is None:
        return []
    stub = first_filled(*top[start:])
    header: list[int] = []
    for i in reversed(range(start)):
        row, longest = top[i], max(top[i], key=len)
        is_lone = widest > 1 and count(row) == 1
        is_heading = role_named(longest) if row[stub] else _is_known(longest)
        is_only_year = widest == 2 and not row[stub] and kind_of_label(longest) == "year"
        if not header and is_lone and not is_heading and not is_only_year:
            # A section's label, or a row whose values are missing, unless it is a unit.
            if row[stub] or kind_of_label(longest) or is_total(longest):
                continue
        elif header:
            in_stub = bool(row[stub]) and (is_lone or (widest > 3 and not role_named(row[stub])))
            is_title = count(row) <= 2 and (in_stub or len(longest) > _TITLE_LENGTH)
            spans = count(row) > 1 and all(kind_of_label(x) or is_total(x) for x in row if x)
            is_apart = positions[i] + 1 + (spans and not row[stub]) < positions[header[0]]
            if is_apart or is_title or is_note(row) or widest == 1:
                break
        header.insert(0, i)
    return header[-_MAX_HEADER_ROWS:]


def _sole_headings(top: list[list[str]]) -> list[int]:
    """STAT-TAB heads no column of labels, so a single column of values has the only headings."""
    header = []
    for i, row in enumerate(top):
        column = first_filled(row)
        if count(row) == 1 and column and (kind_of_label(row[column]) or is_total(row[column])):
            header.append(i)
        elif header:
            column = first_filled(top[header[0]])
            is_last = not any(any(other[column + 1 :]) for other in top[i:])
            return (
                header if is_last and looks_numeric(row[column]) and not _is_axis(row, []) else []
            )
        elif count(row) > 1:
            break
    return []


def _is_known(text: str) -> bool:
    return bool(role_named(text) or measure_named(text) or is_word("value", text))


def _first_data_row(top: list[list[str]], positions: Codes, widest: int) -> int | None:
    """The first row of values below a row of headings. Short rows above may be `Rows: 25`."""
    above: list[str] = []
    for i, row in enumerate(top):
        is_short = count(row) < min(widest, 3)
        is_only_year = (
            widest == 2 and not above and not row[0] and kind_of_label(max(row)) == "year"
        )
        is_lone = count(row) < min(widest, 2) and not is_only_year
        if is_lone or (count(row) <= 2 and not above and is_note(row)):
            continue
        is_corner = role_named(row[0]) in ("year", "age")
        if is_corner and i and positions[i - 1] + 1 < positions[i] and count(top[i - 1]) <= 2:
            above = []  # What stood above were lines such as `Sex: Males`.
        is_unit = above and not row[0] and set(map(scale_of, filter(None, row))) == {"thousands"}
        has_numbers = any(map(looks_numeric, row)) and not is_unit
        if has_numbers and _is_axis(row, above):
            above = row if above or is_corner or not is_short or not row[0] else []
        elif above and (has_numbers or _has_labels_or_gaps(row, above)):
            return i
        elif not has_numbers:
            is_header = not is_short or not row[0] or any(map(_is_known, filter(None, row)))
            above = row if above or is_header else []
    return None


def _has_labels_or_gaps(row: list[str], above: list[str]) -> bool:
    """Whether a row without a number is one of values all the same."""
    across = row[1:_STUB_WIDTH]
    has_sexes = {"m", "f"} <= {look_up("sex", cell) for cell in across}
    has_symbols = row[0] == "x" and any(map(measure_named, across))
    if has_sexes or has_symbols or len(set(map(ages_of, across)) - {None}) > 2:
        return False
    roles = [role_named(heading) for heading in above[:_STUB_WIDTH]]
    labels = [(role, cell) for role, cell in zip(roles, row, strict=False) if role and cell]
    if any(role == kind_of_label(cell) for role, cell in labels) or len(labels) == count(row):
        return not all(role_named(cell) for _, cell in labels)
    gaps = [cell for cell in row if cell in MISSING_MARKS or _NO_NUMBER.fullmatch(cell)]
    return bool(gaps) and (set(gaps) != {"-"} or len(gaps) + len(labels) >= count(row) - 1)


def _is_axis(row: list[str], above: list[str]) -> bool:
    """Whether the numbers of a row are years or ages that head columns."""
    places = [i for i, cell in enumerate(row) if looks_numeric(cell)]
    stub = [cell for cell in row[: places[0]] if cell]
    if places[0] > 1 and is_total(row[places[0] - 1]) and not any(map(kind_of_label, stub)):
        stub.pop()  # The heading of a column of totals, before the first age or year.
    pairs = zip(row[: places[0]], above, strict=False)
    if places[0] == 0 or any(cell and role_named(heading) for cell, heading in pairs):
        return False
    if stub and all(map(role_named, stub)):
        return True
    if stub and (above or any(is_total(cell) or ages_of(cell) for cell in stub)):
        return False
    if all(years_in(row[i]) and year_of(row[i]) for i in places):
        return True
    ages = [whole_number(row[i]) for i in places]
    steps = [b - a for a, b in pairwise(ages) if a is not None and b is not None and a < 130]
    is_regular = sum(step in (1, 5) for step in steps) > 0.8 * len(places) - 1
    return is_regular and len(places) > (2 if stub else 1)
