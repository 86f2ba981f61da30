"""The columns of a mortality table, checked and made into a life table."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from app.calculators.inputs import Inputs
from app.demography import life_table, ratio
from app.demography.life_table import LifeTable, Method
from app.tables.arrays import Array, Axes, Placement, gather
from app.tables.catalogue import COLUMNS
from app.tables.table import Table

RADIX = 100_000
LONGEST_LIFE_EXPECTANCY = 150


def end_of_last_group(table: Table) -> float | None:
    """The exact age at which the last group ends: infinity if it is open, None if that is not said.

    Groups that overlap or leave a gap are refused.
    """
    if "age_end" not in table or table.frame["age_end"].isna().all():
        return None
    ages = np.array(table.labels("age"))
    group = np.searchsorted(ages, table.frame["age"])
    ends = table.frame["age_end"].to_numpy() + 1
    in_last = group == len(ages) - 1
    last_end = np.nan_to_num(ends[in_last][0], nan=np.inf)
    expected = np.append(ages[1:], last_end)[group]
    ends = np.where(np.isnan(ends), np.where(in_last, np.inf, expected), ends)
    if (wrong := ends != expected).any():
        raise table.error(
            "This age group does not end where the next begins, or not as on the other rows.",
            hint="Give the same groups throughout, without gaps or overlaps.",
            position=int(wrong.argmax()),
            column="age_end",
        )
    return float(last_end)


def question_wide_groups(table: Table, inputs: Inputs) -> None:
    """Without age_end, a row that was lost makes the group before it twice as wide."""
    ages = np.array(table.labels("age"))
    if ("age_end" in table and table.frame["age_end"].notna().any()) or len(ages) < 4:
        return
    widths = np.diff(ages)
    is_lone = (widths[1:] % widths[:-1] == 0) & (widths[1:] > widths[:-1])
    is_lone &= np.append(widths[2:] == widths[:-2], widths[-2] == widths[-3])
    for group in np.flatnonzero(is_lone)[:3] + 1:
        message = (
            f"There is no row for age {ages[group] + widths[group - 1]}, so that of age "
            f"{ages[group]} was taken as the group {ages[group]}-{ages[group + 1] - 1}. "
            "Add the row if it is missing, or else give age_end."
        )
        inputs.notice("age_group_widened", message, table.name)


def likely_open(ages: Array) -> bool:
    """Whether a table that does not say so probably ends in an open group."""
    return bool(ages[-1] >= (65 if ages[0] == 0 else 80))


def male_share(axes: Axes) -> Array:
    """1 for men, 0 for women and a half for both together, along the last of the axes."""
    return np.array([float(sex == "m") for sex in axes["sex"]] or [0.5])


def close_by_rate(death_rate: Array) -> Array:
    """Life expectancy in an open group that has this rate; NaN if the rate is too low."""
    return 1 / np.where(death_rate >= 1 / LONGEST_LIFE_EXPECTANCY, death_rate, np.nan)


class MortalityColumns:
    """The columns of a mortality table, as arrays with age last."""

    def __init__(self, table: Table, axes: Axes, inputs: Inputs) -> None:
        self.table, self.axes, self.inputs = table, axes, inputs
        self.placement = Placement(table, axes)
        self.ages = np.array(axes["age"], dtype=float)
        self.end = end_of_last_group(table)
        self.male_share = male_share(axes)
        if len(self.ages) < 2:
            raise table.error(
                "A life table needs at least two ages.",
                hint="Give one row for each age or age group.",
                column="age",
            )
        question_wide_groups(table, inputs)

    def has(self, column: str) -> bool:
        return column in self.table and bool(self.table.frame[column].notna().any())

    def basis(self, order: tuple[str, ...]) -> str | None:
        """The first of the columns that fills all closed groups, or else the first with values."""
        given = [column for column in order if self.has(column)]
        full = [c for c in given if not np.isnan(self.placement.array(c)[..., :-1]).any()]
        return next(iter(full + given), None)

    def complete(self, column: str, *, last_too: bool = False) -> Array:
        """A column that must be given in every group, or in all but the last."""
        needed = np.ones(self.axes.shape, dtype=bool)
        needed[..., -1] = last_too
        return gather([self.placement], column, self.axes, needed)

    def padded(self, column: str, groups: int) -> Array:
        """A column on that many groups, with NaN wherever it is not given."""
        values = np.full((*self.axes.shape[:-1], groups), np.nan)
        if column in self.table:
            values[..., : len(self.ages)] = self.placement.array(column)
        return values

    def refuse(self, wrong: NDArray[np.bool_], column: str, *texts: str) -> None:
        """Refuse the first row where `wrong` holds, with a message and a hint."""
        if wrong.any():
            position = self.placement.position_of(np.unravel_index(wrong.argmax(), wrong.shape))
            raise self.table.error(texts[0], hint=texts[1], position=position, column=column)

    def radix(self) -> float:
        """That of the survivors, or the power of ten that the first person-years suggest."""
        for column, width in (("survivors", 1), ("person_years", self.ages[1] - self.ages[0])):
            first = np.nan_to_num(self.padded(column, len(self.ages))[..., 0]).max() / width
            if first > 1e-9:
                return first if column == "survivors" else 10 ** np.ceil(np.log10(first) - 1e-9)
        return RADIX

    def bounds(self, *, seems_open: bool) -> Array:
        """The groups' first ages, and the end of the last if it is closed."""
        end = self.end or (np.inf if seems_open else 2 * self.ages[-1] - self.ages[-2])
        if np.isinf(end):
            return self.ages
        if end > COLUMNS["age"].maximum:
            message = f"The last group would end at age {end - 1:.0f}."
            raise self.table.error(message, hint="Make it open, or end it earlier.", column="age")
        if self.end is None:
            message = f"The last group was taken to end at age {end - 1:.0f}. If not, give age_end."
            self.inputs.notice("last_group_closed", message, self.table.name)
        return np.append(self.ages, end)

    def build(self, basis: str, method: Method) -> LifeTable:
        if basis == "survivors":
            return self._from_survivors(method)
        values = self.complete(basis, last_too=self.end is not None and self.end < np.inf)
        if basis == "death_rate":
            ages = self.bounds(seems_open=True)
            rates = values[..., : len(ages) - 1]
            self.refuse(
                (rates > 1) & (ages[:-1] < 80) | (rates > 20),
                basis,
                "death_rate is too high for deaths per person and year.",
                "Is the column per thousand, or in percent?",
            )
            return life_table.from_rates(ages, rates, method, self.male_share)
        short_of_one = (values < 1) & (self.ages == self.ages[-1])
        ages = self.bounds(seems_open=not short_of_one[..., -1].all())
        if len(ages) == len(self.ages):
            message = "death_probability must be 1 in the open group."
            self.refuse(short_of_one, basis, message, "If the group is closed, give its age_end.")
        survivors = life_table.chain(values[..., : len(ages) - 1])
        return life_table.from_survivors(ages, survivors, method, self.male_share)

    def _from_survivors(self, method: Method) -> LifeTable:
        survivors = self.complete("survivors", last_too=True)
        self.refuse(
            survivors[..., :1] < 1e-9,
            "survivors",
            "survivors must be above 0 at the first age.",
            "Start with the radix, such as 100000.",
        )
        self.refuse(
            np.diff(survivors, prepend=np.inf) > 0,
            "survivors",
            "survivors is higher than at the age before.",
            "Survivors can only stay or fall with age.",
        )
        ages = self.ages
        last = 1 - self.padded("death_probability", len(ages))[..., -1:]
        if (last > 0).all():
            ages = self.bounds(seems_open=False)
            survivors = np.concatenate([survivors, survivors[..., -1:] * last], axis=-1)
        return life_table.from_survivors(ages, survivors[..., : len(ages)], method, self.male_share)

    def with_its_person_years(self, built: LifeTable) -> LifeTable:
        """The table with the person-years that were given. Rounded figures may be a little off."""
        given = self.padded("person_years", len(built.ages))[..., :-1]
        if not self.has("survivors") and built.ages[0] > 0:
            scale = ratio(given[..., :1], built.person_years[..., :1])
            built = built.on_radix(np.where(scale > 1e-15, scale, 1) * built.survivors[..., :1])
        lowest, highest = (built.widths * built.survivors[..., s] for s in (np.s_[1:], np.s_[:-1]))
        slack = 1e-3 * built.widths * built.survivors[..., :1]
        self.refuse(
            (given < lowest - slack) | (given > highest + slack),
            "person_years",
            "person_years does not fit the survivors at the two ends of this group.",
            "Give both on the same radix, or only one of them.",
        )
        person_years = built.person_years.copy()
        np.copyto(person_years[..., :-1], given, where=~np.isnan(given))
        return replace(built, person_years=person_years)

    def close(self, built: LifeTable) -> LifeTable:
        """Close by the open group's person-years, its life expectancy or its rate."""
        if len(built.ages) > len(self.ages) or (self.end is not None and self.end < np.inf):
            return built
        last = {
            name: self.padded(name, len(self.ages))[..., -1]
            for name in ("person_years", "person_years_remaining", "life_expectancy", "death_rate")
        }
        alive = built.survivors[..., -1]
        if self.has("survivors"):
            alive = self.placement.array("survivors")[..., -1]
        expectancy = np.full(alive.shape, np.nan)
        for candidate in (
            ratio(last["person_years"], alive),
            last["life_expectancy"],
            close_by_rate(last["death_rate"]),
            ratio(last["person_years_remaining"], alive),
        ):
            usable = (candidate > 1e-3) & (candidate <= LONGEST_LIFE_EXPECTANCY)
            expectancy = np.where(np.isnan(expectancy) & usable, candidate, expectancy)
        return built.closed_with(expectancy)

    def from_person_years(self) -> LifeTable:
        lived = self.complete("person_years", last_too=True)
        rises = bool((lived[..., -1] > lived[..., -2]).any())
        ages = self.bounds(seems_open=rises or likely_open(self.ages))
        if len(ages) < 3:
            raise self.table.error(
                "Person-years alone need at least two closed groups.", hint="Add survivors."
            )
        closed = lived[..., : len(ages) - 1]
        per_year = closed / np.diff(ages)
        self.refuse(
            (per_year > np.minimum.accumulate(per_year, axis=-1) * (1 + 1e-9))
            | (per_year[..., :1] < 1e-9),
            "person_years",
            "person_years per year of age must be above 0 at first, and cannot rise.",
            "Check the figure, and the ages of the groups.",
        )
        survivors = life_table.survivors_between(ages, closed)
        message = "Survivors at exact ages were interpolated from the person-years"
        radix = self.radix()
        if ages[0] == 0 and (per_year[..., 0] > 0.4 * radix).all():
            survivors[..., 0] = radix
            message += f", for {radix:,.0f} birth{'s' if radix > 1 else ''}"
            survivors = life_table.with_children_mended(ages, survivors, closed, self.male_share)
        rates, probabilities = (
            self.padded(name, len(ages))[..., :-1] for name in ("death_rate", "death_probability")
        )
        # In childhood the dying live much less than half of a group, so q does not tell m.
        implied = probabilities / (np.diff(ages) * (1 - probabilities / 2))
        deaths = closed * np.where(np.isnan(rates) & (ages[:-1] >= 5), implied, rates)
        survivors = life_table.survivors_with_deaths(ages, survivors, closed, deaths)
        if len(ages) == len(self.ages):
            message += "; the last group was taken to be open"
        else:
            lived = np.concatenate([lived, np.where(survivors[..., -1:] > 0, np.nan, 0)], axis=-1)
        self.inputs.notice("survivors_interpolated", f"{message}.", self.table.name)
        built = LifeTable(ages, survivors, lived)
        return built if np.isnan(deaths).all() else self.with_its_person_years(built)

    def from_quotients(self) -> LifeTable:
        quotients = self.complete("death_quotient", last_too=True)
        if len(self.ages) < 3 or self.ages[-1] >= len(self.ages) or self.end not in (None, np.inf):
            raise self.table.error(
                "death_quotient is needed for every single age from 0 to an open group.",
                hint="For other ages, give death_rate or death_probability.",
                column="death_quotient",
            )
        self.refuse(
            (quotients < 1 / LONGEST_LIFE_EXPECTANCY) & (self.ages == self.ages[-1])
            | (quotients > 0.9) & (self.ages == 0),
            "death_quotient",
            "With this death_quotient, nobody would die in the open group, or nobody reach it.",
            "Check the figure; or pool more years, or more ages in the open group.",
        )
        return life_table.from_quotients(quotients).on_radix(RADIX)
