"""What the headings above a column of values say: `Männer 2020`, `Suissesses`, `0-4 anni`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from app.tables.catalogue import COLUMNS
from app.tables.reading.periods import (
    ages_of,
    birth_years_of,
    split_off_year,
    whole_number,
    year_of,
    years_in,
)
from app.tables.reading.vocabulary import (
    canton_code,
    folded,
    is_relative,
    is_total,
    is_word,
    look_up,
    measure_named,
    mentions,
    plain,
    role_named,
    scale_of,
    section,
    without_scale,
)

_TOTAL = re.compile(r"\s[-–]\s[Tt]otale?\b")
_LONGEST_CANTON = 5
_MOST_WORDS = 20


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
    regional = [heading for heading in headings if "region" in heading.labels]
    if len(regional) > 1 and not any("nationality" in heading.labels for heading in regional):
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
    if len(path) > 1 and not ages_of(path[-1]) and ages_of(" ".join(path[-2:])):
        path = [*path[:-2], " ".join(path[-2:])]
    path = [part for level in path for part in _around_totals(level)]
    levels = [level for level in path if not _take_label(heading, level, years_are)]
    above, levels = _take_measure(heading, levels)
    for level in [*above, *levels]:
        _take_words(heading, level, years_are)
    is_rate = heading.measure in COLUMNS and COLUMNS[heading.measure].type == "rate"
    is_derived = is_relative(heading.scale) or mentions("derived", *levels)
    heading.is_derived = is_derived and not is_rate
    return heading


def _around_totals(text: str) -> list[str]:
    """The parts of STAT-TAB's `2023 Geschlecht - Total 0 Jahre`: `2023`, `Total` and `0 Jahre`."""
    *befores, after = _TOTAL.split(text[:400])
    parts = []
    for before in befores:
        words = before.split()
        names = (" ".join(words[i:]) for i in range(len(words)))
        start = next((i for i, name in enumerate(names) if _is_dimension(name)), None)
        if start is None:
            return [text]
        parts += [" ".join(words[:start]), "Total"]
    return list(filter(None, [*parts, after.strip()])) if befores else [text]


def _is_dimension(text: str) -> bool:
    return not text[0].isdigit() and role_named(text) is not None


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
    if is_total(text) or is_word("value", text) or text == "T":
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
    canton, beside = _split_off_canton(text)
    if canton and _is_understood(beside, years_are):
        heading.labels["region"], text = canton, beside
    year, rest = split_off_year(text)
    if re.match(r"\W*\d{4} ", text) and not _is_understood(text, years_are):
        year = None  # The number of a commune: 1701 Baar.
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=^[mfw])(?=\d)|[,;/()]|\s-\s(?=\D)", " ", text)
    spaced = re.sub(r"\b[dl]['’]|(?<=\D)-(?=[MFWH]$)", " ", spaced)
    words = without_scale(rest).split() if year or heading.scale else folded(spaced).split()
    found = Heading(labels={years_are: year} if year else {})
    left = [word for word in words if _may_be_age(word) or not _take_label(found, word, years_are)]
    phrase = " ".join(left)
    bare = " ".join(
        word for word in left if not is_word("filler", word) and not (year and role_named(word))
    )
    if not year and found.says_something and ages_of(phrase):
        found.labels["age"], bare = phrase, ""
    elif age := _age_beside(found, spaced, years_are):
        found.labels["age"], bare = age, ""
    elif not heading.measure and (measure := measure_named(phrase) or measure_named(bare)):
        heading.measure, heading.name, found.is_value, bare = measure, bare, True, ""
    if not found.says_something:
        heading.other_levels.append(text)
        return
    heading.labels |= found.labels
    heading.is_value |= found.is_value
    heading.is_feminine |= found.is_feminine
    heading.other_words += bare.split()


def _age_beside(found: Heading, text: str, years_are: str) -> str | None:
    """`80+` of `2023 80+`, and `0 ans` of itself. A bare number there may be a footnote."""
    words = [word for word in folded(text).split() if word != found.labels.get(years_are)]
    age = " ".join(w for w in words if _may_be_age(w) or not _take_label(Heading(), w, years_are))
    return age if ages_of(age) and whole_number(age) is None else None


def _split_off_canton(text: str) -> tuple[str | None, str]:
    """`St. Gallen` of `St. Gallen Frau`, as it is spelt, and the other words."""
    words = text[:400].split()
    if any(names.search(plain(text)) for names in section("cantons").values()):
        for length in range(min(len(words) - 1, _LONGEST_CANTON), 0, -1):
            for start in range(len(words) - length + 1):
                name = " ".join(words[start : start + length])
                if len(name) > 2 and canton_code(name):
                    rest = " ".join([*words[:start], *words[start + length :]])
                    return name.strip(",;"), rest
    return None, text


def _is_understood(text: str, years_are: str) -> bool:
    heading = Heading()
    if len(text.split()) > _MOST_WORDS or _split_off_canton(text)[0]:
        return False
    _take_words(heading, re.sub(r"\d{4}", "", text), years_are)
    return not heading.rest


def _may_be_age(word: str) -> bool:
    """Numbers are read with their neighbours, and two letters are too few for a canton."""
    return any(map(str.isdigit, word)) or (len(word) == 2 and word != "ch")
