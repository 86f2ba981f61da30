"""The stable population of a life table and a growth rate, and Lotka's equation.

Arrays have the axes (sex, age), or age alone. Life tables start at birth, are closed and have
radix 1. Rates are per person and year, and growth is continuous.

The discretisation is that of Coale and Demeny, as in J. Bourgeois-Pichat, *Populations stables,
semi-stables et quasi-stables* (1979), tables 7 to 10: each group stands at its middle.
"""

from dataclasses import dataclass

import numpy as np

from app.demography import Array, Rates
from app.demography.life_table import LifeTable, person_years_between

FASTEST_GROWTH = 0.2

# Coale and Demeny's shares of fertility at ages 15-19 ... 45-49, by mean age at childbearing.
STANDARD_FERTILITY = {
    27: (0.145, 0.275, 0.270, 0.185, 0.100, 0.020, 0.005),
    29: (0.090, 0.210, 0.280, 0.220, 0.140, 0.050, 0.010),
    31: (0.040, 0.160, 0.270, 0.250, 0.170, 0.090, 0.020),
    33: (0.010, 0.095, 0.235, 0.280, 0.230, 0.125, 0.025),
}


def mid_ages(bounds: Array) -> Array:
    return (bounds[:-1] + bounds[1:]) / 2


def open_group_age(open_age: float, life_expectancy: Array) -> Array:
    """The mean age of an open group: 0.92 + 0.6 e above its first, but at most e."""
    return open_age + np.minimum(0.92 + 0.6 * life_expectancy, life_expectancy)


def distance(shares: Array, others: Array) -> float:
    """Keyfitz's delta: the share of a population that would have to change its group."""
    return float(np.abs(shares - others).sum() / 2)


@dataclass(frozen=True)
class Maternity:
    """Daughters per woman and year, in the groups between `bounds`."""

    bounds: Array
    rates: Rates

    @classmethod
    def standard(cls, gross_reproduction: float, mean_age: float) -> "Maternity":
        """A standard schedule; between two printed mean ages, their weighted mean."""
        by_age = np.array(list(STANDARD_FERTILITY.values())).T
        shares = np.array([np.interp(mean_age, list(STANDARD_FERTILITY), s) for s in by_age])
        return cls(np.arange(15.0, 55, 5), gross_reproduction * shares / 5)

    @property
    def gross_reproduction(self) -> float:
        return float(self.rates @ np.diff(self.bounds))

    @property
    def mean_age(self) -> float:
        return float(np.average(mid_ages(self.bounds), weights=self.rates * np.diff(self.bounds)))

    def net_reproduction(self, women: LifeTable, growth_rate: float = 0) -> float:
        """The sum of m L exp(-r x). Lotka's equation says that it is 1 at the intrinsic rate."""
        discount = np.exp(-growth_rate * mid_ages(self.bounds))
        return float((self.rates * discount) @ person_years_between(women, self.bounds))

    def intrinsic_growth(self, women: LifeTable) -> float | None:
        """The root of Lotka's equation; None if it lies beyond `FASTEST_GROWTH` either way."""
        from scipy.optimize import brentq

        def excess(growth_rate: float) -> float:
            return self.net_reproduction(women, growth_rate) - 1

        if not excess(-FASTEST_GROWTH) > 0 > excess(FASTEST_GROWTH):
            return None
        return brentq(excess, -FASTEST_GROWTH, FASTEST_GROWTH, xtol=1e-15)

    def sustaining(self, women: LifeTable, growth_rate: float) -> "Maternity":
        """The same schedule at the level that gives this growth."""
        return Maternity(self.bounds, self.rates / self.net_reproduction(women, growth_rate))

    def in_groups(self, ages: Array) -> Rates:
        """The mean rate in other groups; 0 in the last, which is open."""
        born = np.append(0, np.cumsum(self.rates * np.diff(self.bounds)))
        return np.append(np.diff(np.interp(ages, self.bounds, born)) / np.diff(ages), 0)


@dataclass(frozen=True)
class StablePopulation:
    """`shares` sum to 1. `deaths` are per person of the whole population, and year.

    `mean_ages` are those of each group's living, and `ages_at_death` those of its dying, if known.
    """

    ages: Array
    growth_rate: float
    birth_rate: float
    shares: Array
    deaths: Array
    mean_ages: Array
    ages_at_death: Array | None = None

    @property
    def death_rate(self) -> float:
        return self.birth_rate - self.growth_rate

    def indices(self) -> dict[str, float]:
        """The indices of tables 7 to 10; NaN where the groups do not allow one."""

        def total(values: Array, first: float, stop: float = np.inf) -> float:
            if not np.isin([first, stop], [*self.ages, np.inf]).all():
                return np.nan
            return float(values[..., (self.ages >= first) & (self.ages < stop)].sum())

        def over(numerator: float, denominator: float) -> float:
            return numerator / denominator if denominator > 1e-200 else np.nan

        people, deaths = self.shares, self.deaths
        young_adults, active = total(people, 15, 45), total(people, 15, 60)
        indices = {
            "mean_age": total(people * self.mean_ages, 0),
            "share_15_44": young_adults,
            "births_per_person_15_44": over(self.birth_rate, young_adults),
            "ratio_0_4_to_15_44": over(total(people, 0, 5), young_adults),
            "ratio_5_14_to_5_plus": over(total(people, 5, 15), total(people, 5)),
            "dependency_ratio_15_59": over(1 - active, active),
            "population_per_birth": over(1, self.birth_rate),
        }
        if self.ages_at_death is None:
            return indices
        for age in (1, 5, 65):
            indices[f"death_rate_{age}_plus"] = over(total(deaths, age), total(people, age))
        for name, age in (("mean_age_at_death", 0), ("mean_age_at_death_5_plus", 5)):
            indices[name] = over(total(deaths * self.ages_at_death, age), total(deaths, age))
        for age in (30, 50, 65):
            indices[f"deaths_{age}_plus_over_5_plus"] = over(total(deaths, age), total(deaths, 5))
        return indices


def stable_population(
    table: LifeTable, growth_rate: float, birth_shares: Array
) -> StablePopulation:
    """c = b L exp(-r x), with b = 1 / sum of L exp(-r x); deaths are b d exp(-r x).

    `birth_shares` are those of the table's sexes, on the axes (sex, 1), and sum to 1.
    """
    mean_ages = np.empty_like(table.survivors)
    mean_ages[..., :-1] = mid_ages(table.ages)
    mean_ages[..., -1] = open_group_age(table.ages[-1], table.years_lived_by_the_dying[..., -1])
    born = birth_shares * np.exp(-growth_rate * mean_ages)
    birth_rate = float(1 / (born * table.person_years).sum())
    return StablePopulation(
        table.ages,
        growth_rate,
        birth_rate,
        birth_rate * born * table.person_years,
        birth_rate * born * table.deaths,
        mean_ages,
        table.ages + table.years_lived_by_the_dying,
    )
