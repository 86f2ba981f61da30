"""Labels of ages, years and years of birth."""

import re
from collections.abc import Collection
from typing import NamedTuple

from app.tables.reading.vocabulary import folded, mentions, plain, section

_YEAR = re.compile(r"(?<!\d)(?:1[6-9]|2[0-2])\d\d(?!\d)")
_MONTH = section("years")["month"].pattern
_DATE = re.compile(
    rf"\b(\d\d?(er|st|o)? (\d\d?|{_MONTH}) \d{{4}}|{_MONTH} \d\d?(st)? \d{{4}}"
    rf"|{section('years')['edge'].pattern} \d{{4}}"
    r"|\d{4} [01]\d [0-3]\d(t? ?00 00( 00)?( 0+)?(z| \d\d ?00)?)?)\b"
)


class Ages(NamedTuple):
    """A group of ages. `last` is None if it is open."""

    first: int
    last: int | None

    def __str__(self) -> str:
        if self.last is None:
            return f"{self.first}+"
        return str(self.first) if self.last == self.first else f"{self.first}-{self.last}"


class Year(NamedTuple):
    """A year, with the day if the label is a date: `01-01`, `12-31` or `other`."""

    number: int
    day: str | None = None

    def __str__(self) -> str:
        return str(self.number)


def whole_number(text: str) -> int | None:
    """The value of `7`, `7.0`, `7,0` and `7e0`."""
    if not re.fullmatch(r"\+?\d{1,9}([.,]\d{0,20})?([eE][-+]?\d\d?)?", text):
        return None
    number = float(text.replace(",", "."))
    return int(number) if number.is_integer() else None


def ages_of(label: str, ends: Collection[int] = ()) -> Ages | None:
    """The ages of a label. `ends`, those of the closed groups, say where `over 80` starts."""
    if (number := whole_number(label)) is not None:
        return Ages(number, number)
    forms = section("ages")
    text = re.sub(r"(?<=\d)(?=[a-z]{2})|(?<=\d)-(?=[a-z]+ig)|(?<=^age)(?=\d)", " ", folded(label))
    text = " ".join(forms["unit"].sub(" ", text).split())
    for form, pattern in forms.items():
        if form != "unit" and (match := pattern.fullmatch(text)):
            return _ages(form, [int(number) for number in match.groups() if number], ends)
    return None


def _ages(form: str, numbers: list[int], ends: Collection[int]) -> Ages | None:
    first, last = (numbers[0], numbers[-1]) if numbers else (max(ends, default=-1) + 1, 0)
    ages = {
        "single": Ages(first, first),
        "infant": Ages(0, 0),
        "below": Ages(0, last - 1),
        "up_to": Ages(0, last),
        "until": Ages(first, last - 1),
        "range": Ages(first, last),
        "above": Ages(first + (first in ends or first - 1 not in ends), None),
    }.get(form, Ages(first, None))
    return ages if ages.last is None or ages.first <= ages.last else None


def years_in(text: str) -> set[int]:
    return {int(year) for year in _YEAR.findall(text)}


def year_of(label: str) -> Year | None:
    """A year or a date. A week, a month or a span of years is none."""
    label = re.sub(r"^([12])[.,'’\s](\d{3})$", r"\1\2", label)
    label = re.sub(r"^(\d{4})(1231|0101)$", lambda d: f"{d[1]}-{d[2][:2]}-{d[2][2:]}", label)
    if (number := whole_number(label)) is not None:
        return Year(number)
    text = folded(label)
    noted = re.fullmatch(r"(\d{4})(?: ?\(?([a-z.]+)\)?| (\d))?", text)
    if noted and section("years")["provisional"].fullmatch(plain(noted[2] or noted[3] or "p")):
        return Year(int(noted[1]))
    if len(years := years_in(text)) != 1 or not _DATE.fullmatch(plain(text)):
        return None
    return Year(years.pop(), day_in(re.sub("t(?=00)", " ", text)) or "other")


def day_in(text: str) -> str | None:
    """`01-01` or `12-31`, if a text mentions just one of them."""
    days = [
        day for day, key in (("01-01", "first_day"), ("12-31", "last_day")) if mentions(key, text)
    ]
    return days[0] if len(days) == 1 else None


def dates_in(text: str) -> list[Year]:
    """The whole dates of a text, and the years that are not part of one."""
    words = plain(text)
    dates = [year for found in _DATE.finditer(words) if (year := year_of(found[0]))]
    return [*dates, *map(Year, years_in(_DATE.sub(" ", words)))]


def split_off_year(text: str) -> tuple[str | None, str]:
    """The year or date in a heading, and the other words."""
    words = re.sub(r"(?<=[a-z])(?=\d{4}$)", " ", plain(text))
    for found in (_DATE.search(words), re.search(rf"\b{_YEAR.pattern}\b", words)):
        if found and len(years_in(words)) == 1 and year_of(found[0]):
            return found[0], words.replace(found[0], " ")
    return None, words


def birth_years_of(label: str) -> tuple[int, int | None] | None:
    """The latest and the earliest year of birth of a label; the earliest is None if it is open."""
    years = sorted(years_in(label), reverse=True)
    words = " ".join(_YEAR.sub(" ", plain(label)).split())
    if len(years) == 2 and words in ("", "bis", "a", "to"):
        return years[0], years[1]
    if len(years) != 1:
        return None
    if section("years")["earlier"].fullmatch(words):
        return years[0], None
    if section("years")["before"].fullmatch(words) or label.startswith("<"):
        return years[0] - ("=" not in label), None
    return (years[0], years[0]) if year_of(label) == Year(years[0]) else None
