"""What the titles say about a whole table: its year, its day, its sex."""

import re
from collections.abc import Sequence
from functools import reduce

from app.faults import name_some
from app.tables.reading.context import Context
from app.tables.reading.measures import is_rate, measure_in, measures_in, subject_of
from app.tables.reading.periods import Year, ages_of, dates_in, day_in
from app.tables.reading.records import Field, Records
from app.tables.reading.vocabulary import (
    is_total,
    is_word,
    look_up,
    mentions,
    plain,
    role_named,
    scale_of,
    section,
    without_scale,
)

_MOST_TITLES = 200
_WHICH_DAY = (
    'Set options.reference_day to "12-31" if the population stands at the end of its year, or to '
    '"01-01" if it stands at the start.'
)


def is_caption(text: str) -> bool:
    """Whether a line is nothing but a day, a year or a unit: `Stand 31.12.2023`, `in Tausend`."""
    words = without_scale(text)
    for key in ("first_day", "last_day", "other_day"):
        words = section("mentions")[key].sub("", words)
    return all(word.isdecimal() or is_word("caption", word) for word in words.split())


def holds_for_table(note: str) -> bool:
    """Whether a note below a table gives its unit or its day, and not that of its export."""
    has_unit = scale_of(note) not in (None, "100")
    has_day = day_in(note) == "12-31" or (
        not dates_in(note) and (day_in(note) or mentions("other_day", note))
    )
    return bool(has_unit or has_day) and is_caption(note)


def _dating(titles: Sequence[str]) -> list[str]:
    """The titles without the dates of exports and of boundaries."""
    other_date = section("mentions")["other_date"]
    return [other_date.sub("", plain(title)).strip() for title in titles[:_MOST_TITLES]]


def _is_subject(title: str) -> bool:
    return bool(measures_in(title)) or mentions("dated", title) or mentions("balance", title)


def _asides(title: str) -> list[str]:
    """The clauses in which 1 January may date something else: `(new method from 1 January)`."""
    clauses = re.split(r"[,;()]|\s[-–]\s", title[:400])
    return [
        clause
        for clause, words in zip(clauses, _dating(clauses), strict=False)
        if mentions("first_day", words)
        and not (_is_subject(words) or is_caption(words) or _ends_breakdown(words))
    ]


def _ends_breakdown(clause: str) -> bool:
    """`sex and age on 1 January`, of `Population by region, sex and age on 1 January`."""
    starts = (" ".join(clause.split()[:length]) for length in range(1, 4))
    return any(role_named(start) not in (None, "region", "single") for start in starts)


def _without_asides(titles: Sequence[str]) -> list[str]:
    return [
        reduce(lambda text, aside: text.replace(aside, ""), _asides(title), title)
        for title in titles[:_MOST_TITLES]
    ]


def year_in(titles: Sequence[str]) -> Year | None:
    """The one year or date that titles give to the figures."""
    texts = _dating(_without_asides(titles))
    years = [year for text in texts if _is_subject(text) for year in dates_in(text)]
    years = years or [
        year
        for text in texts
        for year in dates_in(text)
        if is_caption(text) and (day_in(text) or text.isdecimal()) and year.day != "other"
    ]
    # A later day within a year is that of the publication.
    first = min((year.number for year in years), default=None)
    years = [year for year in years if year.day != "other" or year.number == first]
    if len({year.number for year in years}) != 1:
        return None
    return max(years, key=lambda year: year.day or "")


def with_title_year(records: Records, context: Context) -> Records:
    if records.field("year") or all(map(is_rate, records.values)):
        return records
    if (year := year_in(records.titles)) is None:
        return records
    message = f"The year {year} was taken from the title. options.constants sets another."
    context.notice("year_from_title", message)
    return records.swap(None, Field.constant("year", year, len(records), "year"))


def stated_day(records: Records, context: Context) -> str | None:
    """The day on which the titles say that the population stands: see `Year`."""
    field = records.field("year")
    years = {label.number for label in field.labels} if field else set()
    headings = [field.heading for field in records.fields if field.role in ("year", "age")]
    titles = [*headings, *records.titles[:_MOST_TITLES]]
    titles = [title for title in titles if _dates_figures(title, years)]
    texts = _dating(_without_asides(titles))
    if len(records.values) > 1:
        return "12-31" if mentions("last_day", *texts) else None
    if mentions("last_day", *texts):
        has_own_days = field is not None and any(label.day for label in field.labels)
        if not has_own_days and "01-01" in (day_in(text) for text in texts if measures_in(text)):
            raise context.error("The titles give both 1 January and 31 December.", _WHICH_DAY)
        return "12-31"
    subjects = [subject for subject in map(subject_of, texts) if measure_in([subject])]
    if mentions("average", *subjects) or mentions("other_day", *texts):
        return "other"
    dates = {date for text in texts for date in dates_in(text)}
    is_undated = field is not None and any(label.day is None for label in field.labels)
    if not mentions("first_day", *texts):
        for aside in (aside for title in titles for aside in _asides(title) if is_undated):
            message = f"It is not clear whether this dates the population: {aside.strip()}."
            raise context.error(message, _WHICH_DAY)
        return "other" if years and Year(max(years), "other") in dates else None
    first = min((date.number for date in dates if date.day == "01-01"), default=None)
    if is_undated and first and (min(years) < first or max(years) > max(x.number for x in dates)):
        message = f"The title dates 1 January, but not for the years {name_some(sorted(years))}."
        raise context.error(message, _WHICH_DAY)
    return "01-01"


def _dates_figures(title: str, years: set[int]) -> bool:
    """Apart from the subject, a date holds only for a table of that year."""
    (title,) = _dating([title])
    dated = {date.number for date in dates_in(title)}
    return not dated or dated == years or _is_subject(title)


def labels_in(title: str) -> dict[str, str]:
    """The label of `Sex: Males`, or the sex of `Sterbetafel 2023, Männer`."""
    heading, _, label = title.partition(": ")
    role = role_named(heading)
    if role in ("sex", "nationality", "age") and (
        is_total(label) or (ages_of(label) if role == "age" else look_up(role, label))
    ):
        return {role: label}
    parts = [part.strip() for part in re.split(r"[,:;()]|\s[-–]\s", title[:400])]
    sexes = [part for part in parts if len(part) > 2 and look_up("sex", part)]
    is_listed = mentions("breakdown", title) and any(map(is_total, parts))
    words = {look_up("sex", word) for word in plain(title).split() if len(word) > 2} - {None}
    return {"sex": sexes[0]} if sexes and len(words) == 1 and not is_listed else {}


def with_title_labels(records: Records, context: Context) -> Records:
    """A table that its titles restrict to one sex must not pass for one of both."""
    said = [labels_in(title) for title in records.titles[:_MOST_TITLES]]
    for role in ("sex", "nationality", "age"):
        labels = {labels[role] for labels in said if role in labels}
        if role == "sex":
            labels = {look_up("sex", label) or label for label in labels}
        if len(labels) == 1 and not records.field(role) and role not in context.options.constants:
            (label,) = labels
            message = f"The {role} {label} was taken from the title."
            context.notice("label_from_title", f"{message} options.constants sets another.")
            records = records.swap(None, Field.constant(role, label, len(records), role))
    return records
