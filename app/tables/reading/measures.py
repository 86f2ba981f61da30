"""Settle what the values are: people, deaths, rates."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.faults import Fault, InputError, name_some
from app.tables.catalogue import COLUMNS, column_named, likely_meant
from app.tables.reading.context import Context
from app.tables.reading.records import VALUE, Records, first_rows
from app.tables.reading.vocabulary import (
    is_relative,
    is_word,
    measure_named,
    mentions,
    plain,
    scale_of,
    section,
)

UNPLACED = "unplaced_migration"
_MOST_HEADINGS = 500
STOCKS = ("population", "population_start")
_MEASURE_OF_KIND = {"population": "population", "deaths": "deaths", "births": "births"}
_PLACE_THEM = (
    "Say in options.columns or options.measure whether they are immigrants or emigrants (abroad), "
    "arrivals or departures (the rest of the country), or moves_in or moves_out (between regions)."
)


def is_rate(name: str) -> bool:
    return name in COLUMNS and COLUMNS[name].type == "rate"


def refuse_misspelt(unknown: list[str], context: Context) -> None:
    """A heading that is nearly one of Cohorta's would else be left out, and count as zero."""
    if sum(is_word("indicator", text) for text in unknown[:_MOST_HEADINGS]) > 1:
        return
    faults = []
    for text in unknown[:_MOST_HEADINGS]:
        if meant := likely_meant(text):
            hint = f"Did you mean {meant}? If not, rename the column or set it in options.columns."
            faults.append(Fault(f"There is no column {text}.", hint, context.name, column=text))
    if faults:
        raise InputError.of(faults)


def noting_balance(records: Records, context: Context) -> Records:
    """Note whether the file is a balance, while none of its components is deselected."""
    field = records.field("measure")
    names = {*records.values, *map(measure_named, field.labels[:100] if field else ())}
    context.is_balance = (
        {"population_start", "population"} <= names
        or mentions("balance", *records.titles)
        or (field is not None and mentions("component", field.heading))
    )
    return records


def with_measure_labels(records: Records, context: Context) -> Records:
    """Where a column of labels says what each value is, only the rows that are understood."""
    field = records.field("measure")
    if field is None:
        return records
    names = [_name(field.spellings(i), context) for i in range(len(field.labels))]
    if list(records.values) != [VALUE]:
        return records.swap(field, replace(field, role="single"))
    if len(names) == 1 and names[0] in (None, VALUE):
        return replace(records.swap(field), titles=[*field.labels, *records.titles])
    if any(name not in (None, VALUE) for name in names):
        names = [None if name == VALUE else name for name in names]
    hint = (
        f'Keep one with options.select {{"{field.heading}": ...}}, or name it in options.columns.'
    )
    if not any(names):
        message = f"It is not clear what these values are: {name_some(field.labels)}."
        raise context.error(message, hint, column=field.heading)
    understood = {label: name for label, name in zip(field.labels, names, strict=True) if name}
    for name, count in Counter(filter(None, names)).items():
        if count > 1 and name != UNPLACED:
            same = name_some(label for label in understood if understood[label] == name)
            raise context.error(f"Several labels give {name}: {same}.", hint, column=field.heading)
    context.unused += [label for label in field.labels if label not in understood]
    context.account.setdefault("columns", {}).update(understood)
    is_tidy = all(map(column_named, understood)) and all(
        column_named(other.heading) for other in records.fields if other.role in COLUMNS
    )
    if is_tidy:
        unknown = (x for x in field.labels if x not in understood and not context.use_of(x))
        refuse_misspelt(list(unknown), context)
    # Each migration that is not placed keeps a name of its own, for a notice to cite.
    names = [f"{n} {x}" if n == UNPLACED else n for n, x in zip(names, field.labels, strict=True)]
    named = field.relabelled(names)
    return replace(
        records.swap(field, named),
        titles=[*records.titles, *(() if is_tidy else understood)],
        is_tidy=is_tidy,
        scales=tuple((name, scale_of(label) or "") for label, name in understood.items()),
    ).take(named.where(bool))


def _name(spellings: list[str], context: Context) -> str | None:
    if use := context.use_of(*spellings):
        return use if use == VALUE or (use in COLUMNS and COLUMNS[use].is_value) else None
    label = spellings[0]
    name = next(filter(None, map(measure_named, spellings)), None)
    if is_relative(scale_of(label)) and not is_rate(name or ""):
        return None
    return name or (VALUE if is_word("value", label) else None)


def with_measures_apart(records: Records, _: Context) -> Records:
    """One row per cell, with one column per measure."""
    field = records.field("measure")
    if field is None:
        return records
    cells = records.cells(records.others(field))
    firsts = first_rows(cells)
    table = np.full((len(field.labels), len(firsts)), np.nan)
    table[field.codes, cells] = records.values[VALUE]
    return replace(
        records.swap(field).take(firsts), values=dict(zip(field.labels, table, strict=True))
    )


def with_values_named(records: Records, context: Context) -> Records:
    """Name the values that no heading names: by the option, by the title or by `kind`."""
    values, scales = dict(records.values), dict(records.scales)
    if len(values) == 1 and context.options.measure:
        (old,) = values
        new = context.option("measure")
    elif VALUE in values:
        old, new = VALUE, _implied_measure(records, context)
    else:
        old = new = ""
    if old:
        values[new], scales[new] = values.pop(old), scales.get(old, "")
        columns = context.account.get("columns", {})
        columns.update({heading: new for heading, name in columns.items() if name == old})
    if unplaced := [name for name in values if name.startswith(UNPLACED)]:
        named = name_some(filter(None, (name.removeprefix(UNPLACED).strip() for name in unplaced)))
        message = f"The file does not say which border these migrants cross: {named or 'all'}."
        if len(unplaced) == len(values) or context.kind == "migration":
            raise context.error(message, _PLACE_THEM)
        context.notice("migrations_left_out", f"{message} They were left out. {_PLACE_THEM}")
        values = {name: array for name, array in values.items() if name not in unplaced}
    return replace(records, values=values, scales=tuple(scales.items()))


def _implied_measure(records: Records, context: Context) -> str:
    titled, of_kind = measure_in(records.titles), _MEASURE_OF_KIND.get(context.kind or "")
    hint = "Name the values in options.measure, or in options.columns."
    if titled and of_kind and titled != of_kind:
        message = f"kind is {context.kind}, but the file speaks of {titled.replace('_', ' ')}."
        raise context.error(message, f"Correct kind. Or else: {hint}", field="kind")
    ages = records.field("age")
    if not titled and not of_kind and ages and mentions("mother", ages.heading):
        titled = None if mentions("stillbirth", *records.titles) else "births"
    measure = titled or of_kind
    if measure is None:
        hint = hint if context.kind else "Give kind, or name the values in options.measure."
        raise context.error("The file does not say what its values are.", hint, field="kind")
    if not is_rate(measure) and _are_relative(records):
        message = f"The values seem to be shares or rates, not counts of {measure}."
        raise context.error(message, hint)
    source = "the file's title" if titled else "kind"
    context.notice("measure_assumed", f"The values were read as {measure}, going by {source}.")
    return measure


def _are_relative(records: Records) -> bool:
    """Whether titles speak of shares or rates, and the values are not counts beside them."""
    values = np.nan_to_num(records.values[VALUE])
    for title in records.titles:
        scale = scale_of(title)
        if (is_relative(scale) or mentions("derived", subject_of(title))) and (values % 1).any():
            return True
        is_possible = scale != "100" or values.max() <= 100
        if is_relative(scale) and is_possible and not mentions("absolute", subject_of(title)):
            return True
    return False


def subject_of(title: str) -> str:
    """`Deaths` of `Deaths by place of birth`."""
    return section("mentions")["breakdown"].split(plain(title))[0]


def measures_in(title: str) -> set[str]:
    """All that the subject of a title names."""
    subject = subject_of(title)
    matches = {name: pattern.search(subject) for name, pattern in section("measures").items()}
    words = {name: match[0] for name, match in matches.items() if match}
    return {
        "population" if name in STOCKS else name
        for name, text in words.items()
        if not any(text != other and text in other for other in words.values())
        and not section("mentions")["vague"].fullmatch(text)
    }


def measure_in(titles: Sequence[str]) -> str | None:
    """What titles are about. `Deaths of the resident population` are deaths."""
    found: set[str] = set()
    for subject in map(subject_of, titles[:50]):
        if mentions("balance", subject):
            return None
        found |= measures_in(subject)
    if found & {"from_other_cantons", "to_other_cantons", "immigrants", "emigrants"}:
        found -= {UNPLACED}
    if found & {"from_other_cantons", "to_other_cantons"}:
        found -= {"immigrants", "emigrants"}
    if found & {"immigrants", "emigrants"} and mentions("internal", *map(subject_of, titles[:50])):
        return UNPLACED
    found = set(filter(is_rate, found)) or (found - {"population"}) or found
    return found.pop() if len(found) == 1 else None
