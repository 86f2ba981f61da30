"""What the headings above a column of values say: `Männer 2020`, `Suissesses`, `0-4 anni`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from app.tables.catalogue import COLUMNS
from app.tables.reading.periods import (
    ages_of,
    birth_years_of,
    split_off_year,
    year_of,
    years_in,
)
from app.tables.reading.vocabulary import (
    canton_code,
    folded,
    is_total,
    is_word,
    look_up,
    measure_named,
    mentions,
    role_named,
    scale_of,
    without_scale,
)


@dataclass
class Heading:
    """The labels and the measure that hold for a whole column."""

    labels: dict[str, str] = field(default_factory=dict)
    """A label for each role that the heading names."""
    measure: str | None = None
    name: str = ""
    """What the file calls the measure."""
    is_value: bool = False
    """Whether it has a word like `Total` or `Anzahl`."""
    is_feminine: bool = False
    is_derived: bool = False
    """Whether it is a percentage, a difference or the like."""
    scale: str | None = None
    other_levels: list[str] = field(default_factory=list)
    """Whole headings that were not understood."""
    other_words: list[str] = field(default_factory=list)
    """Words that were not understood, in a heading of which others were."""

    @property
    def says_something(self) -> bool:
        return bool(self.labels or self.measure or self.is_value)

    @property
    def rest(self) -> str:
        return " ".join([*self.other_levels, *self.other_words])


def read_headings(paths: Sequence[Sequence[str]], years_are: str) -> list[Heading]:
    """Read all headings together, as their neighbours settle what some of them mean."""
    headings = [_read(path, years_are) for path in paths]
    if sum("region" in heading.labels for heading in headings) > 1:
        for heading in headings:
            if "region" not in heading.labels and heading.labels.get("nationality") == "swiss":
                heading.labels["region"] = "Total"
                del heading.labels["nationality"]
    if any(heading.is_feminine and "sex" not in heading.labels for heading in headings):
        for heading in headings:
            if "nationality" in heading.labels:
                heading.labels.setdefault("sex", "f" if heading.is_feminine else "m")
    return headings


def _read(path: Sequence[str], years_are: str) -> Heading:
    heading = Heading(scale=next(filter(None, map(scale_of, path)), None))
    if any(role_named(level) == "year_of_birth" for level in path):
        years_are = "year_of_birth"
    levels = [level for level in path if not _take_label(heading, level, years_are)]
    above, levels = _take_measure(heading, levels)
    for level in [*above, *levels]:
        _take_words(heading, level, years_are)
    is_rate = heading.measure in COLUMNS and COLUMNS[heading.measure].type == "rate"
    is_relative = heading.scale not in (None, "thousands") or mentions("derived", *levels)
    heading.is_derived = is_relative and not is_rate
    return heading


def _take_measure(heading: Heading, levels: list[str]) -> tuple[list[str], list[str]]:
    """Note the measure, which may run over several rows. Returns the headings above and below."""
    for length in range(len(levels), 0, -1):
        for start in reversed(range(len(levels) - length + 1)):
            name = " ".join(levels[start : start + length])
            if measure := measure_named(name):
                heading.measure, heading.name = measure, name
                return levels[:start], levels[start + length :]
    return [], levels


def _take_label(heading: Heading, text: str, years_are: str) -> bool:
    """Note a text that is one label, or one word for values."""
    if is_total(text) or is_word("value", text):
        heading.is_value = True
    elif sex := look_up("sex", text):
        heading.labels["sex"] = sex
    elif nationality := look_up("women", text):
        heading.labels["nationality"], heading.is_feminine = nationality, True
    elif nationality := look_up("nationality", text):
        heading.labels["nationality"] = nationality
    elif look_up("marital_status", text):
        heading.labels["sum"] = text
    elif years_in(text) and (year_of(text) if years_are == "year" else birth_years_of(text)):
        heading.labels[years_are] = text
    elif ages_of(text):
        heading.labels["age"] = text
    elif is_word("unknown", text):
        heading.labels["unknown"] = text
    elif canton_code(text):
        heading.labels["region"] = text
    else:
        return False
    return True


def _take_words(heading: Heading, text: str, years_are: str) -> None:
    """Take a heading apart that joins several labels."""
    if role_named(text) or not without_scale(text):
        return
    year, rest = split_off_year(text)
    if re.match(r"\W*\d{4} ", text) and not _is_understood(rest, years_are):
        year = None  # The number of a commune: 1701 Baar.
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=^[mfw])(?=\d)|[,;/()]|\s-\s(?=\D)", " ", text)
    words = without_scale(rest).split() if year or heading.scale else folded(spaced).split()
    found = Heading(labels={years_are: year} if year else {})
    left = [word for word in words if _may_be_age(word) or not _take_label(found, word, years_are)]
    phrase = " ".join(left)
    bare = " ".join(
        word for word in left if not is_word("filler", word) and not (year and role_named(word))
    )
    if not year and found.says_something and ages_of(phrase):
        found.labels["age"], bare = phrase, ""
    elif not heading.measure and (measure := measure_named(phrase) or measure_named(bare)):
        heading.measure, heading.name, found.is_value, bare = measure, bare, True, ""
    if not found.says_something:
        heading.other_levels.append(text)
        return
    heading.labels |= found.labels
    heading.is_value |= found.is_value
    heading.is_feminine |= found.is_feminine
    heading.other_words += bare.split()


def _is_understood(text: str, years_are: str) -> bool:
    heading = Heading()
    _take_words(heading, re.sub(r"\d{4}", "", text), years_are)
    return not heading.rest


def _may_be_age(word: str) -> bool:
    """Numbers are read with their neighbours, and two letters are too few for a canton."""
    return any(map(str.isdigit, word)) or (len(word) == 2 and word != "ch")
