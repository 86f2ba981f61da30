"""What the labels of each dimension mean."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from app.faults import MAX_FAULTS, Fault, InputError, printable
from app.tables.catalogue import COLUMNS
from app.tables.reading.context import Context
from app.tables.reading.periods import Ages, ages_of, birth_years_of, whole_number, year_of
from app.tables.reading.records import KEY_ROLES, Field, Mark, Records
from app.tables.reading.subtotals import Sums
from app.tables.reading.vocabulary import (
    is_total,
    is_word,
    look_up,
    mentions,
    plain,
    section,
    without_footnote,
)

# The codes of the Federal Statistical Office.
_NUMBERED = {"sex": {1: "m", 2: "f"}, "nationality": {1: "swiss", 2: "foreign"}}
_INTEGERS = [name for name, column in COLUMNS.items() if column.type == "integer"]
_EXPECTED = dict.fromkeys(_INTEGERS, "a whole number") | {
    "sex": "f or m",
    "nationality": "swiss or foreign",
    "age": "an age or a group of ages",
    "age_end": "an age, or empty",
    "year": "a whole year or a date",
    "year_of_birth": "a year of birth",
}
_FREE_TEXT = [name for name, c in COLUMNS.items() if c.type == "label" and name not in _NUMBERED]
_MANGLED = re.compile(rf"^\d{{4}} \d\d \d\d$|{section('years')['month'].pattern}")
_MOST_LABELS = 20_000
_MOST_CATEGORIES = 1000
_MOST_GROUPS = 25
_FEWEST_CELLS = 12
_OPEN = ""


def mark_of(label: str, role: str | None) -> Mark | None:
    if role == "region" and is_word("place", label):
        return None
    if is_total(label) or label in ("_T", "-99999") or (label == "T" and role not in _FREE_TEXT):
        return Mark.TOTAL
    if role in ("age", "year", "region") and is_word("summary", label):
        return Mark.SUBTOTAL
    if is_word("subtotal", label) or (
        role == "region" and re.match(r"totale? \w|.+ totale?$", plain(label))
    ):
        return Mark.SUBTOTAL
    if role in (*_EXPECTED, "region") and (is_word("unknown", label) or label == "_U"):
        return Mark.UNKNOWN
    return None


def meaning(label: str, role: str | None, ends: frozenset[int] = frozenset()) -> Any:
    """What a label means in a role, or None if it cannot be read."""
    if role == "age_end":
        return _OPEN if label in ("", "NA") or mark_of(label, role) else whole_number(label)
    if mark := mark_of(label, role):
        return mark
    if role in _NUMBERED:
        return look_up(role, label) or _NUMBERED[role].get(whole_number(label) or 0)
    readers: dict[str | None, Callable[[str], Any]] = {
        "age": lambda text: ages_of(text, ends),
        "year": year_of,
        "year_of_birth": birth_years_of,
    }
    if role in readers:
        return readers[role](label)
    if role in _INTEGERS:
        return whole_number(label)
    return unicodedata.normalize("NFC", label).replace("\u00a0", " ") or (
        None if role in _FREE_TEXT else ""
    )


def meanings(field: Field, context: Context) -> list[Any]:
    """The meaning of each label: that of its text or, failing that, of its code."""
    if field.role in _EXPECTED and len(field.labels) > _MOST_LABELS:
        hint = "If it is something else, say so in options.columns."
        raise context.error(f"{field.heading} has too many labels to be {field.role}.", hint)
    if len(field.labels) > (
        _MOST_LABELS if field.role in (*KEY_ROLES, "age_end") else _MOST_CATEGORIES
    ):
        return [label or None for label in field.labels]
    ends: frozenset[int] = frozenset()
    if field.role == "age":
        groups = filter(None, map(ages_of, field.labels))
        ends = frozenset(group.last for group in groups if group.last is not None)
    found = [meaning(label, field.role, ends) for label in field.labels]
    for i, code in enumerate(field.identifiers):
        if code in ("_T", "-99999", "TOTAL") and field.role not in _FREE_TEXT:
            found[i] = Mark.TOTAL
        elif found[i] is None and not code.isdecimal():
            found[i] = meaning(code, field.role, ends)
    return _without_shared_ends(found) if field.role == "age" else found


def _without_shared_ends(found: list[Any]) -> list[Any]:
    """`0-5`, `5-10` and `10-15` mean `0 to under 5` and so on."""
    groups = sorted({x for x in found if isinstance(x, Ages) and x.last != 0}, key=lambda x: x[0])
    chain = groups[1:] if groups and groups[0].first == 0 else groups
    if len(chain) < 3 or any(a.last != b.first or a.last == a.first for a, b in pairwise(chain)):
        return found
    if groups[0].last == chain[0].first:
        chain = groups
    shorter = {x: Ages(x.first, x.last - 1) for x in chain if x.last and x.last > x.first}
    return [shorter.get(label, label) for label in found]


def interpreted(records: Records, context: Context) -> Records:
    """The records with meanings for labels. A label that cannot be read is refused."""
    fields = []
    for field in records.fields:
        found = field.labels if field.role == "measure" else meanings(field, context)
        if field.role in _FREE_TEXT:
            found = _as_given(field, list(found), records.is_tidy)
        if field.role in ("age", *_NUMBERED) and not records.is_tidy:
            found = _with_evident_total(field, list(found), records)
        if field.role == "age":
            _check_ages(field, list(found), records.is_tidy, context)
        if field.role in (*_EXPECTED, *_FREE_TEXT):
            _refuse_unreadable(field, list(found), records, context)
        if field.role in _NUMBERED:
            _check_codes(field, context)
        fields.append(field.relabelled(found))
    return _with_age_groups(replace(records, fields=fields))


def _with_evident_total(field: Field, found: list[Any], records: Records) -> list[Any]:
    """A label that is no category, such as the age 999, is the total if its counts are."""
    odd = [
        i
        for i, label in enumerate(found)
        if label is None or (isinstance(label, Ages) and label.first > COLUMNS["age"].maximum)
    ]
    if len(odd) == 1 and Mark.TOTAL not in found:
        numbered = replace(field, labels=range(len(found)))
        sums = Sums(records.swap(field, numbered), numbered)
        parts = [i for i, label in enumerate(found) if i not in odd and label is not Mark.SUBTOTAL]
        if len(parts) > 1 and sums.cells[parts].sum() >= _FEWEST_CELLS and sums.agree(odd, parts):
            found[odd[0]] = Mark.TOTAL
    return found


def _check_ages(field: Field, found: list[Any], is_tidy: bool, context: Context) -> None:
    for text, label in zip(field.labels, found, strict=True):
        written = ages_of(text) if isinstance(label, Ages) and label.last is not None else None
        if written and written.last not in (None, label.last):
            message = f"Age groups share their ends, so {text} was read as {label}."
            context.notice("ages_half_open", f"{message} options.labels changes that.")
            break
    numbers = [
        whole_number(text)
        for text, label in zip(field.labels, found, strict=True)
        if not isinstance(label, Mark)
    ]
    is_counted = 2 < len(numbers) <= _MOST_GROUPS and {*numbers} == {*range(1, len(numbers) + 1)}
    if is_tidy or context.use_of(field.heading):
        return
    is_ordinal = mentions("ordinal_age", field.heading) and 1 in numbers and 0 not in numbers
    if is_ordinal or mentions("not_years", field.heading):
        raise context.error(
            f"{field.heading} does not count completed years.",
            f'Translate it in options.labels, with options.columns {{"{field.heading}": "age"}}.',
            column=field.heading,
        )
    if is_counted and mentions("age_group", field.heading):
        raise context.error(
            f"{field.heading} runs from 1 to {len(numbers)}, which may be codes of groups.",
            f'Translate them with options.labels {{"{field.heading}": {{"1": "0-4", ...}}}}. '
            f'If they are years of age, set options.columns {{"{field.heading}": "age"}}.',
            column=field.heading,
        )


def _as_given(field: Field, found: list[Any], is_tidy: bool) -> list[Any]:
    """A scenario's name is never a mark, nor is a tidy region's, except a total beside others."""
    labels = []
    for text, label in zip(field.labels, found, strict=True):
        if isinstance(label, Mark) and (is_tidy or field.role == "scenario"):
            label = label if plain(text) == "total" and len(found) > 1 else text
        elif label is Mark.SUBTOTAL and all(isinstance(other, Mark) for other in found):
            label = text
        elif isinstance(label, str) and not is_tidy and len(label) < 300:
            label = without_footnote(label)
        labels.append(label)
    return labels


def _refuse_unreadable(field: Field, found: list[Any], records: Records, context: Context) -> None:
    wrong = np.flatnonzero(np.array([label is None for label in found], dtype=bool)[field.codes])
    if not len(wrong):
        return
    role = str(field.role)
    hint = (
        f'Translate it with options.labels {{"{field.heading}": {{...}}}}, or leave it out with '
        "options.exclude. If the column is something else, say so in options.columns."
    )
    if role == "year":
        hint = (
            "Cohorta needs whole years. To add up weeks or months that make one, set "
            f'options.columns {{"{field.heading}": "sum"}} and give the year in options.constants.'
        )
    faults = []
    for line, code in dict.fromkeys(
        zip(records.lines[wrong[:MAX_FAULTS]], field.codes[wrong[:MAX_FAULTS]], strict=True)
    ):
        value = printable(field.labels[code])
        message = f"{field.heading} is {value!r}, but must be {_EXPECTED.get(role)}."
        if not value:
            message = f"{field.heading} is empty."
        advice = hint if value else "Give it on every row."
        if role == "age" and _MANGLED.search(plain(str(value))):
            advice = f"Has a spreadsheet turned a group such as 5-9 into a date? {hint}"
        faults.append(Fault(message, advice, context.name, line, field.heading, value))
    raise InputError.of(faults, len(wrong))


def _check_codes(field: Field, context: Context) -> None:
    role = str(field.role)
    letters = {plain(label) for label in field.labels} & {*"mfhwud"}
    # H is homme or hombre, M male or mujer, U uomo or unknown, D donna or divers.
    if letters >= {"h", "m"} or (letters & {"u", "d"} and letters - {"u", "d"}):
        hint = f'Say it in options.labels, such as {{"{field.heading}": {{"H": "m", "M": "f"}}}}.'
        listed = ", ".join(sorted(letters)).upper()
        raise context.error(f"It is not clear what {listed} mean in {field.heading}.", hint)
    if any(whole_number(label) in (1, 2) for label in field.labels):
        first, second = _NUMBERED[role].values()
        message = f"In {field.heading}, 1 was read as {first} and 2 as {second}."
        context.notice("codes_assumed", f"{message} options.labels changes that.")


def _with_age_groups(records: Records) -> Records:
    """Ages with the ends that another column gives them."""
    ages, ends = records.field("age"), records.field("age_end")
    if ages is None or ends is None:
        return records
    if any(isinstance(age, Ages) and age.last != age.first for age in ages.labels):
        return records.swap(ends)
    cells = records.cells([ages, ends])
    firsts, lasts = records.added_up([ages, ends]).fields
    pairs = (
        (firsts.labels[a], lasts.labels[b]) for a, b in zip(firsts.codes, lasts.codes, strict=True)
    )
    groups = [
        age if isinstance(age, Mark) else Ages(age.first, None if last == _OPEN else last)
        for age, last in pairs
    ]
    grouped = replace(ages, codes=cells, labels=groups, identifier="age_end").relabelled(groups)
    return records.swap(ends).swap(ages, grouped)
