"""Bring a file's years, ages, units and migrations to the meanings that Cohorta gives them."""

from dataclasses import replace

import numpy as np

from app.faults import name_some
from app.tables.arrays import Array
from app.tables.catalogue import COLUMNS
from app.tables.kinds import MIGRATIONS
from app.tables.reading.context import Context
from app.tables.reading.labels import meaning
from app.tables.reading.measures import is_rate
from app.tables.reading.periods import Ages, Year, day_in
from app.tables.reading.records import Field, Mark, Records, first_rows
from app.tables.reading.titles import stated_day, with_title_year
from app.tables.reading.vocabulary import MULTIPLES, mentions, scale_of
from app.tables.table import AgeDefinition

_BETWEEN_CANTONS = {
    "from_other_cantons": ("moves_in", "arrivals"),
    "to_other_cantons": ("moves_out", "departures"),
}
_YOUNGEST_MOTHER = 10
_LAST_OF_YOUNGEST = 15
# No population has 0.4 births a year per woman, nor under 40 per thousand at every age.
_HIGHEST_FERTILITY_PERCENT = 40


def with_constants(records: Records, context: Context) -> Records:
    """With the dimensions that the options give, and the year that a title gives."""
    for role, given in context.option("constants").items():
        label = str(given) if role in ("region", "scenario") else meaning(str(given), role)
        if records.field(role) or label is None or isinstance(label, Mark):
            cause = "The file has its own" if records.field(role) else f"{given!r} is no"
            hint = "options.select keeps a label of the file, and options.labels renames one."
            raise context.error(f"{cause} {role}.", hint, field=f"options.constants.{role}")
        records = records.swap(None, Field.constant(role, label, len(records), role))
    return with_title_year(records, context)


def with_year_ends(records: Records, context: Context) -> Records:
    """A population of 1 January is that of 31 December of the year before, at the same ages."""
    years = records.field("year")
    if list(records.values) == ["population_start"] and _is_by_completed_age(records, context):
        records = replace(records, values={"population": records.values["population_start"]})
        day: str | None = context.option("reference_day") or "01-01"
    elif "population" in records.values:
        day = context.option("reference_day") or stated_day(records, context)
    elif years and any(label.day == "other" for label in years.labels):
        hint = 'Give years in options.labels, or set the column to "ignore" in options.columns.'
        raise context.error(f"{years.heading} holds dates that name no whole year.", hint)
    else:
        return records
    labels = years.labels if years else [Year(0)]
    days = [context.options.reference_day or label.day or day for label in labels]
    if "other" in days:
        raise context.error(
            "The population is a mean, or stands neither on 31 December nor on 1 January.",
            'To use it for the end of its year all the same, set options.reference_day "12-31".',
        )
    if years and None in days and not records.is_tidy:
        message = "The file gives no day for its population: 31 December is assumed."
        context.notice("year_end_assumed", f'{message} If not, set options.reference_day "01-01".')
    if years is None or "01-01" not in days:
        return records
    if len(records.values) > 1:
        raise context.error(
            "A population of 1 January belongs to another year than the other values beside it.",
            'Read it alone, with options.select {"measure": "population"}, or set '
            'options.reference_day to "12-31" if the date only names the year.',
        )
    message = "The population of 1 January was stored as that of 31 December of the year before."
    context.notice("year_shifted", message)
    shifted = (
        Year(label.number - (day == "01-01")) for label, day in zip(labels, days, strict=True)
    )
    return records.swap(years, years.relabelled(shifted))


def _newborns_at_start(records: Records) -> bool | None:
    """Whether people of 1 January have age 0; None if the table cannot tell."""
    ages = records.field("age")
    if ages is None or Ages(0, 0) not in ages.labels:
        return None
    return bool(np.nansum(records.values["population_start"][ages.where(Ages(0, 0).__eq__)]) > 0)


def _is_by_completed_age(records: Records, context: Context) -> bool:
    """For a population of 1 January. By the age reached during the year, nobody is 0."""
    if records.is_tidy or records.field("year_of_birth"):
        return not records.is_tidy or context.options.reference_day == "01-01"
    if context.options.age_definition or not records.field("age"):
        return context.options.age_definition != "reached"
    has_newborns = _newborns_at_start(records)
    if has_newborns is None and context.is_balance:
        raise context.error(
            "A balance may count people of 1 January by the age that they reach during the year.",
            'Set options.age_definition to "reached", or to "start" for the age on that day.',
        )
    return has_newborns is not False


def with_ages_from_births(records: Records, context: Context) -> Records:
    """A year of birth gives the age reached during the year."""
    births, years = records.field("year_of_birth"), records.field("year")
    if births is None:
        return records
    if years is None:
        hint = 'Give it in options.constants, such as {"year": 2024}.'
        raise context.error("Years of birth give ages only with the year of the figures.", hint)
    cells = records.cells([births, years])
    groups = []
    for row in first_rows(cells):
        (latest, earliest), year = births.labels[births.codes[row]], years.labels[years.codes[row]]
        first = year.number - latest
        last = None if earliest is None else year.number - earliest
        groups.append(Ages(max(first, 0) if last is None or last >= 0 else first, last))
    ages = Field(births.heading, cells, groups, "age").relabelled(groups)
    records = records.swap(births, ages)
    # A table of several years has empty cells for those who are not born yet.
    empty = np.logical_and.reduce(
        [np.nan_to_num(values) == 0 for values in records.values.values()]
    )
    context.notice("ages_from_birth_years", "Age is the year minus the year of birth.")
    return records.take(~(empty & ages.where(lambda group: group.first < 0)))


def age_definition(records: Records, context: Context) -> AgeDefinition | None:
    """What `age` means, as far as the options or the file say it."""
    ages, given = records.field("age"), context.option("age_definition")
    if given and given != "reached" and records.field("year_of_birth"):
        raise context.error("Years of birth give the age reached.", field="options.age_definition")
    if (
        records.is_tidy
        or set(records.values) == {"population"}
        or not (ages or records.field("year_of_birth"))
    ):
        return given
    if "population_start" in records.values and _newborns_at_start(records) and given != "reached":
        raise context.error(
            "People of 1 January have their age of that day, but a balance needs the age reached.",
            'Read them apart: options.select {"measure": "population_start"}, and then '
            "options.exclude with the same.",
        )
    if given or ages is None:
        return given or "reached"
    texts = [ages.heading, *records.titles]
    is_reached = "population_start" in records.values and _newborns_at_start(records) is False
    is_implied = context.is_balance and not mentions("age_completed", ages.heading)
    if is_reached or is_implied or mentions("age_reached", *texts):
        message = "Age was read as the age reached during the year, not as that on 1 January."
        context.notice("age_reached", message)
        return "reached"
    if day := day_in(ages.heading):
        return "start" if day == "01-01" else "reached"
    if mentions("age_completed", *texts):
        return "event"
    message = "The file does not say whether age is that reached during the year or at the event."
    context.notice("age_definition_unknown", f"{message} options.age_definition says it.")
    return None


def with_births_by_mother(records: Records, context: Context) -> Records:
    """Births by age are by the mother's age, unless they start at age 0."""
    ages = records.field("age")
    if ages is None or records.is_tidy or context.options.measure:
        return records
    if list(records.values) == ["births"] and "births" not in context.options.columns.values():
        groups = [label for label in ages.labels if isinstance(label, Ages)]
        are_adult = all(group.last is None or group.last >= _YOUNGEST_MOTHER for group in groups)
        if are_adult or mentions("mother", ages.heading):
            context.notice("births_by_mother", "The births were read as by the age of the mother.")
            records = replace(records, values={"births_by_mother": records.values["births"]})
    if list(records.values) == ["births_by_mother"]:
        for field in records.fields:
            of_child = mentions("child", field.heading) or (
                field.role == "sex" and "m" in field.labels
            )
            if of_child and field.role in ("sex", "nationality"):
                records = records.swap(field, replace(field, role="sum"))
        records = _with_youngest_mothers(records, ages, context)
    return records


def _with_youngest_mothers(records: Records, ages: Field, context: Context) -> Records:
    """Below single ages, nearly all mothers of `under 15` are 14."""
    groups = [label for label in ages.labels if isinstance(label, Ages)]
    first = min(groups, key=lambda group: group.first, default=Ages(0, None))
    last = first.last
    if last is None or last == first.first or last > _LAST_OF_YOUNGEST:
        return records
    if Ages(last + 1, last + 1) not in groups or sum(x.first <= last for x in groups) > 1:
        return records
    context.notice("youngest_mothers", f"The births to mothers aged {first} were put at {last}.")
    labels = (Ages(last, last) if label == first else label for label in ages.labels)
    return records.swap(ages, ages.relabelled(labels))


def with_migrations_placed(records: Records, context: Context) -> Records:
    """Migrations between cantons are moves if the table holds both of their ends."""
    values = dict(records.values)
    between = [name for name in _BETWEEN_CANTONS if name in values]
    regions = records.field("region")
    if between:
        totals = [np.nansum(values[name]) for name in between]
        is_closed = len(totals) == 2 and np.isclose(totals[0], totals[1], rtol=1e-3)
        are_moves = is_closed and regions is not None and len(regions.labels) > 1
        names = {name: _BETWEEN_CANTONS[name][not are_moves] for name in between}
        if clash := values.keys() & names.values():
            raise context.error(f"Two columns give {min(clash)}.", "Settle it in options.columns.")
        values = {names.get(name, name): array for name, array in values.items()}
        columns = context.account.get("columns", {})
        columns.update({heading: names.get(name, name) for heading, name in columns.items()})
        reason = "the file holds both ends of each" if are_moves else "they lead out of its regions"
        message = f"Migrations between cantons were read as {name_some(names.values())}"
        context.notice(
            "migrations_placed", f"{message}, as {reason}. options.columns changes that."
        )
    nationality = records.field("nationality")
    if (
        nationality
        and mentions("origin", nationality.heading)
        and not context.use_of(nationality.heading)
        and values.keys() & MIGRATIONS
    ):
        raise context.error(
            f"Beside migrants, {nationality.heading} may be where they come from.",
            f'Set options.columns {{"{nationality.heading}": "nationality"}}, or "sum".',
        )
    if "naturalisations" in values and nationality and not records.is_tidy:
        foreign, counts = nationality.where("foreign".__eq__), values["naturalisations"]
        if (counts[foreign] > 0).any() and not (counts[foreign] < 0).any():
            values["naturalisations"] = np.where(foreign, 0 - counts, counts)
            context.notice("sign_changed", "Naturalisations were made negative on foreign rows.")
    return replace(records, values=values)


def rescaled(records: Records, context: Context) -> Records:
    """Counts in persons, and rates per one."""
    values, scales = dict(records.values), dict(records.scales)
    titled = None if records.is_tidy else next(filter(None, map(scale_of, records.titles)), None)
    for name, array in records.values.items():
        scale = scales.get(name) or (titled if not any(scales.values()) else None)
        if not is_rate(name):
            if factor := context.option("counts_in") or MULTIPLES.get(scale or ""):
                values[name] = np.round(array.clip(-1e15, 1e15) * factor, 9)
                context.notice("rescaled", f"{name} was multiplied by {factor:.10g}.")
            elif not records.is_tidy and (np.nan_to_num(array) % 1 > 0).mean() > 0.5:
                hint = "If they are in thousands, set options.counts_in."
                context.notice("fractional_counts", f"Most values of {name} have decimals. {hint}")
        elif COLUMNS[name].maximum <= 2 or name == "death_rate":
            highest = np.nan_to_num(array).max() / _HIGHEST_FERTILITY_PERCENT
            is_evident = name == "fertility_rate" and 1 < highest <= 10
            stated = int(scale) if scale and scale.isdecimal() else None
            if stated == 100:
                _refuse_formatted_percent(name, array, context)
            inferred = 1000 if is_evident and not records.is_tidy else None
            if divisor := context.option("rates_per") or stated or inferred:
                values[name] = array / divisor
                context.notice("rescaled", f"{name} was read as per {divisor:g}.")
    return replace(records, values=values)


def _refuse_formatted_percent(name: str, values: Array, context: Context) -> None:
    """A cell that a spreadsheet shows as 1.2% holds 0.012."""
    if context.has_percent_format and not (values > 1).any() and not context.options.rates_per:
        raise context.error(
            f"{name} is said to be in percent, but its cells may only be formatted so.",
            "Set options.rates_per to 1 if the cells show a % sign, and to 100 if they do not.",
        )
