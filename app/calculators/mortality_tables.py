"""From a table of rates, probabilities, survivors or person-years to life tables on axes."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from app.calculators.inputs import Inputs
from app.demography import life_table, ratio
from app.demography.life_table import LifeTable, Method
from app.faults import InputError, TooLarge, name_cell
from app.schemas.mortality import MEASURES
from app.tables.arrays import Array, Axes, Placement, gather
from app.tables.table import Table

POPULATIONS = ("scenario", "year", "region", "nationality", "sex")
"""The axes before age. Each combination of their labels has a life table of its own."""

MAX_CELLS = 5_000_000
RADIX = 100_000
LONGEST_LIFE_EXPECTANCY = 150
_LOWEST_LIKELY_OPEN_AGE = 75


@dataclass(frozen=True)
class Mortality:
    """Life tables on `axes`, with age after them. `name` is their place in the request.

    `stated_ratios` and `observed_rates` are the survival ratios and death rates that came with
    the tables, on their own groups, with NaN where there is none. `level` is that of a model table.
    """

    axes: Axes
    table: LifeTable
    name: str
    stated_ratios: Array | None = None
    level: float | None = None
    observed_rates: Array | None = None

    @property
    def step(self) -> int:
        return step_of(self.table.ages)

    def own_ratios(self) -> Array:
        """The survival ratios of the tables' own groups. Rows 0 and 1-4 share that of 0-4."""
        bounds = np.append(self.table.ages, np.inf)
        if bounds[:3].tolist() != [0, 1, 5]:
            return life_table.survival_ratios(self.table, bounds, self.step)
        ratios = life_table.survival_ratios(self.table, np.delete(bounds, 1), self.step)
        return np.concatenate([ratios[..., :1], ratios], axis=-1)

    def error(self, message: str, hint: str, where: NDArray[np.bool_]) -> InputError:
        """A refusal that names the first life table at fault, at `{cell}` in the message."""
        cell = self.axes.cell(np.unravel_index(where.argmax(), self.axes.shape))
        message = message.replace("{cell}", name_cell(cell))
        return InputError(message, hint=hint, table=self.name, cell=cell or None)


def step_of(ages: Array) -> int:
    """The years that the survival ratios of a table with these groups span."""
    return 1 if (np.diff(ages) == 1).all() else 5


def axes_of(table: Table, dimensions: tuple[str, ...] = POPULATIONS) -> Axes:
    """The labels of some dimensions of a table, and then those of its ages."""
    axes = Axes({d: table.labels(d) if d in table else None for d in (*dimensions, "age")})
    if axes.size > MAX_CELLS:
        raise TooLarge(
            f"The table spans {axes.size:,} cells; the limit is {MAX_CELLS:,}.",
            hint="Send fewer years or regions at a time.",
            table=table.name,
        )
    return axes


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


def male_share(axes: Axes) -> Array:
    """1 for men, 0 for women and a half for both together, along the last of the axes."""
    return np.array([float(sex == "m") for sex in axes["sex"]] or [0.5])


def close_by_rate(death_rate: Array) -> Array:
    """Life expectancy in an open group that has this rate; NaN if the rate is too low."""
    return 1 / np.where(death_rate >= 1 / LONGEST_LIFE_EXPECTANCY, death_rate, np.nan)


def question_open_group(table: LifeTable, inputs: Inputs, name: str) -> None:
    """Give a notice if those who reach the open group live longer than people do."""
    expectancy = np.nan_to_num(table.life_expectancy[..., -1]).max()
    if expectancy > max(105 - table.ages[-1], 6):
        message = (
            f"Those who reach the open group at {table.ages[-1]:.0f} would live up to "
            f"{expectancy:.0f} more years. If the last group is not open, give its age_end."
        )
        inputs.notice("open_group_lives_long", message, name)


def life_tables_of(
    table: Table,
    inputs: Inputs,
    method: Method | None = None,
    dimensions: tuple[str, ...] = POPULATIONS,
    *,
    will_close: bool = False,
) -> Mortality:
    """The life tables in a table, closed if it says how long people live in its open group.

    Survivors and person-years are taken as they are. With a `method`, they are made anew from the
    rates, or else from the probabilities. `will_close` says that the caller closes the tables.
    """
    given = _Given(table, axes_of(table, dimensions), inputs)
    order = ("survivors", "death_probability", "death_rate", "person_years")
    basis = next((name for name in (MEASURES if method else order) if given.has(name)), None)
    if basis is None:
        raise table.error("The table has no values.", hint=f"Give one of {', '.join(MEASURES)}.")
    if table.age_definition == "reached" or (
        table.age_definition == "start" and basis in order[1:3]
    ):
        raise table.error(
            f"A life table needs age at death, but this counts age as {table.age_definition!r}.",
            hint="Give rates or probabilities between exact ages, with age_definition 'event'.",
        )
    if basis == "person_years":
        if method:
            raise InputError(
                "The table gives person-years only, so no method is needed to find them.",
                hint="Leave method out.",
                field="method",
            )
        built = given.from_person_years()
    else:
        built = given.build(basis, method or "reed-merrell")
        if basis != "survivors":
            built = built.on_radix(given.radix())
        if not method and given.has("person_years"):
            built = given.with_its_person_years(built)
        built = given.close(built)
    if not will_close:
        question_open_group(built, inputs, table.name)
    stated, rates = (given.padded(c, len(built.ages)) for c in ("survival_ratio", "death_rate"))
    return Mortality(
        given.axes.without("age"),
        built,
        table.name,
        stated_ratios=stated if given.has("survival_ratio") and not method else None,
        observed_rates=rates if given.has("death_rate") else None,
    )


class _Given:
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

    def has(self, column: str) -> bool:
        return column in self.table and bool(self.table.frame[column].notna().any())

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
        if self.end is not None:
            return self.ages if np.isinf(self.end) else np.append(self.ages, self.end)
        if seems_open:
            return self.ages
        end = 2 * self.ages[-1] - self.ages[-2]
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
            usable = (candidate > 0) & (candidate <= LONGEST_LIFE_EXPECTANCY)
            expectancy = np.where(np.isnan(expectancy) & usable, candidate, expectancy)
        return built.closed_with(expectancy)

    def from_person_years(self) -> LifeTable:
        lived = self.complete("person_years", last_too=True)
        seems_open = (
            self.ages[-1] >= _LOWEST_LIKELY_OPEN_AGE or (lived[..., -1] > lived[..., -2]).any()
        )
        ages = self.bounds(seems_open=bool(seems_open))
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
            message += f", for {radix:,.0f} births"
        if len(ages) == len(self.ages):
            message += "; the last group was taken to be open"
        else:
            lived = np.concatenate([lived, np.where(survivors[..., -1:] > 0, np.nan, 0)], axis=-1)
        self.inputs.notice("survivors_interpolated", f"{message}.", self.table.name)
        return LifeTable(ages, survivors, lived)
