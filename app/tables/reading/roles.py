"""Settle which dimension each column of labels is."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from app.tables.catalogue import COLUMNS, column_named
from app.tables.reading.context import Context
from app.tables.reading.grid import SECTION
from app.tables.reading.labels import mark_of, meanings
from app.tables.reading.periods import ages_of, day_in, whole_number, year_of, years_in
from app.tables.reading.records import ACROSS, KEY_ROLES, Field, Records
from app.tables.reading.regions import prefixed_level
from app.tables.reading.vocabulary import (
    canton_code,
    is_total,
    is_word,
    look_up,
    measure_named,
    mentions,
    names_codes,
    plain,
    role_named,
    section,
)

SHEET = "sheet"
_SAMPLE = 300


def is_unheaded(field: Field) -> bool:
    return field.heading.startswith("#") or field.heading in (SECTION, SHEET)


def with_roles(records: Records, context: Context) -> Records:
    """Each field with its role: by the options, by its heading or else by its labels."""
    fields = [replace(field, role=_by_heading(field, context)) for field in records.fields]
    for i, field in sorted(enumerate(fields), key=lambda pair: _is_only_swiss(pair[1])):
        is_doubtful = field.role == "measure" and not context.use_of(field.heading)
        if field.role is None or is_doubtful:
            role = _named_before(field, fields[:i]) or role_by_labels(
                field, records, is_unheaded(field) or is_doubtful
            )
            if role == "region" and _is_only_swiss(field) and role in (f.role for f in fields):
                role = "nationality"
            if role and all(other.role != role for other in fields):
                fields[i] = replace(field, role=role)
    return _with_birth_years(replace(records, fields=fields), context)


def _is_only_swiss(field: Field) -> bool:
    """`Schweiz` is the region, unless another column gives that."""
    return len(field.labels) == 1 and look_up("nationality", field.labels[0]) == "swiss"


def _named_before(field: Field, before: list[Field]) -> str | None:
    """GENESIS names the dimension of `2_Auspraegung_Label` in the cells of `2_Merkmal_Label`."""
    number, last = field.heading.partition("_")[0], field.heading.rpartition("_")[2]
    for other in before[-2:] if number.isdecimal() and is_word("label", last) else ():
        is_partner = other.heading.startswith(f"{number}_") and other.heading.endswith(last)
        if is_partner and len(other.labels) == 1:
            return role_named(other.labels[0])
    return None


def _with_birth_years(records: Records, context: Context) -> Records:
    """The only years of a table by year of birth are those."""
    years = records.field("year")
    if years is None or records.field("age") or records.field("year_of_birth"):
        return records
    is_by_birth = len(years.labels) > 1 and mentions("year_of_birth", *records.titles)
    if not is_by_birth or years.identifier == ACROSS or is_unheaded(years):
        return records
    if records.is_tidy or context.use_of(years.heading):
        return records
    return records.swap(years, replace(years, role="year_of_birth"))


def _by_heading(field: Field, context: Context) -> str | None:
    names = [name for name in (field.heading, field.identifier) if name]
    if use := context.use_of(*names):
        if use == "value" or (use in COLUMNS and COLUMNS[use].is_value):
            hint = "To name the values, give options.measure."
            raise context.error(f"{field.heading} holds labels, not values.", hint)
        return use
    totals = (label.rpartition(" - ")[0] for label in field.labels[:_SAMPLE] if is_total(label))
    names += filter(None, totals) if is_unheaded(field) else ()
    return field.role or next(filter(None, map(role_named, names)), None)


def role_by_labels(field: Field, records: Records, has_no_heading: bool) -> str | None:
    """The role that labels show. Under an unknown heading, only sexes and measures are sure."""
    labels = [label for label in field.labels[:_SAMPLE] if label and not mark_of(label, None)]

    def are(test: Callable[[str], object]) -> bool:
        return bool(labels) and all(map(test, labels))

    sexes = {look_up("sex", label) for label in labels}
    if labels and None not in sexes and (len(sexes) == 2 or len(labels[0]) > 1):
        return "sex"
    if len(set(map(measure_named, labels)) - {None}) > (not has_no_heading):
        return "measure"
    if mentions("age", field.heading) and not mentions("father", field.heading) and are(ages_of):
        return "age"
    if not has_no_heading:
        return None
    if are(lambda label: years_in(label) and year_of(label)):
        return (
            "year_of_birth"
            if mentions("year_of_birth", *records.titles) and not records.field("age")
            else "year"
        )
    if are(ages_of):
        # Bare numbers may be those of the rows, or of communes.
        stub = [other for other in records.fields if other.identifier != ACROSS]
        is_only_stub = len(stub) == 1 and whole_number(labels[0]) == 0
        is_worded = not are(lambda label: whole_number(label) is not None)
        return "age" if is_worded or is_only_stub or mentions("age", *records.titles) else None
    if role := _role_of_most(field):
        return role
    if are(lambda label: look_up("nationality", label)) and not are(partial(look_up, "regions")):
        return "nationality"
    if are(lambda label: look_up("marital_status", label)):
        return "sum"
    if any(prefixed_level(x) or canton_code(x) or look_up("regions", x) for x in labels):
        return "region"
    is_named = not records.field("region") and are(lambda label: not label[0].isdigit())
    is_only = sum(other.role is None for other in records.fields) == 1
    return "region" if is_named and is_only and mentions("region", *_breakdowns(records)) else None


def _role_of_most(field: Field) -> str | None:
    """One stray label among ages or dates is to be refused, and must not hide what they are."""
    if len(field.labels) > _SAMPLE:
        return None
    tests: dict[str, Callable[[str], object]] = {
        "age": lambda label: whole_number(label) is None and ages_of(label),
        "year": lambda label: (year := year_of(label)) and year.day,
    }
    return next((role for role, test in tests.items() if field.where(test).mean() > 0.8), None)


def _breakdowns(records: Records) -> list[str]:
    """`commune and age` of `Population by commune and age`."""
    splits = (section("mentions")["breakdown"].split(plain(title)) for title in records.titles[:50])
    return [part for parts in splits for part in parts[1:]]


def without_rivals(records: Records, context: Context) -> Records:
    """One field per dimension, where a file has codes and texts, or cantons and communes."""
    for role in (*KEY_ROLES, "age_end"):
        rivals = [field for field in records.fields if field.role == role]
        if len(rivals) < 2:
            continue
        best = max(reversed(rivals), key=lambda field: _merit(field, context))
        for rival in (field for field in rivals if field is not best):
            _refuse_contradiction(best, rival, records, context)
            records = records.swap(rival, replace(rival, role="single"))
    if (births := records.field("year_of_birth")) and records.field("age"):
        records = records.swap(births, replace(births, role="sum"))
    if (ends := records.field("age_end")) and not records.field("age"):
        records = records.swap(ends, replace(ends, role=None))
    return records


def _merit(field: Field, context: Context) -> tuple[int, ...]:
    """Chosen by the user, dated, under Cohorta's name, readable, the finest, and not codes."""
    role = str(field.role)
    is_coded = names_codes(field.heading)
    is_readable = role == "measure" or None not in meanings(field, context)
    if role == "measure":
        is_readable = any(map(measure_named, field.labels[:_SAMPLE]))
    return (
        context.use_of(field.heading, field.identifier) == role,
        role == "year" and len(field.labels) > 1 and all(map(day_in, field.labels[:_SAMPLE])),
        field.heading == role,
        is_readable and not (is_coded and role in ("age", "year")),
        len(field.labels),
        not is_coded,
        sum(whole_number(label) is None for label in field.labels[:_SAMPLE]),
        sum(map(len, field.labels[:_SAMPLE])),
    )


def _refuse_contradiction(best: Field, rival: Field, records: Records, context: Context) -> None:
    """Two columns under the very name of a dimension must say the same."""
    is_repeated = best.heading == rival.heading and best.role in ("age", "year", "year_of_birth")
    if is_repeated or (column_named(best.heading) and column_named(rival.heading)):
        pairs = records.added_up([best, rival]).fields
        first, second = (field.relabelled(meanings(field, context)) for field in pairs)
        agree = [
            first.labels[a] == second.labels[b]
            for a, b in zip(first.codes, second.codes, strict=True)
        ]
        is_code_and_text = len(agree) == len(best.labels) == len(rival.labels) and (
            best.heading.isupper() or rival.heading.isupper()
        )
        if not all(agree) and not (is_code_and_text and best.role in ("region", "scenario")):
            raise context.error(
                f"{best.heading} and {rival.heading} both give {best.role}.",
                'Keep one of them, or set the other to "ignore" in options.columns.',
                column=rival.heading,
            )
