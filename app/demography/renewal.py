"""Where a projection leads if one step's fertility and mortality last, and nobody migrates.

These are the eigenvalue and the eigenvectors of the step's Leslie matrix, so they are the exact
limit of the projection. See Keyfitz and Caswell, *Applied Mathematical Demography* (2005).

Arrays have the axes (sex, age) or (sex, cohort), with women first. Cohorts are as in
`survival_ratio`; a year of the component method is such a step too.
"""

from dataclasses import dataclass, replace

import numpy as np

from app.demography import Array, Counts, Rates, ratio
from app.demography.stable import FASTEST_GROWTH, StablePopulation, mid_ages, open_group_age
from app.demography.survival_ratio import AgeGrid


@dataclass(frozen=True)
class Renewal:
    grid: AgeGrid
    survival: Rates
    """By cohort; for the newborn, from birth. 0 for those who outgrow a closed last group."""
    fertility_at_start: Rates
    """Births per woman and year, by cohort, without an axis for sex."""
    fertility_at_end: Rates
    birth_shares: Array
    """On the axes (sex, 1)."""

    @property
    def _staying(self) -> Rates:
        """The share of the last group that is still in it a step later, on the axis (sex)."""
        return self.survival[:, -1] * self.grid.is_open

    @property
    def _newborn(self) -> Counts:
        """By cohort, what one birth consists of."""
        nobody = np.zeros((len(self.survival), self.grid.size))
        return self.grid.by_cohort(nobody, self.birth_shares / self.grid.newborn)

    @property
    def _maternity(self) -> Rates:
        """Births during the step, per woman of each age at its start."""
        yearly = self.fertility_at_start + self.survival[0] * self.fertility_at_end
        return self.grid.step * yearly[self.grid.newborn :] / 2

    @property
    def gross_reproduction(self) -> float:
        """Daughters per woman, if none died before the last group."""
        survival = np.ones_like(self.survival)
        survival[:, -1] = self.survival[:, -1]
        return replace(self, survival=survival).net_reproduction

    @property
    def net_reproduction(self) -> float:
        return self._replacement(0)

    def _growth_factor(self, growth_rate: float) -> float:
        return float(np.exp(growth_rate * self.grid.step))

    def _people(self, growth_rate: float) -> Counts:
        """At the end of a step with one birth, after births have always grown at this rate."""
        grid, factor = self.grid, self._growth_factor(growth_rate)
        # One row for each step since birth, and one column for each cohort born during a step.
        surviving = np.zeros((len(self.survival), grid.cohorts - grid.cohorts % -grid.newborn))
        surviving[:, : grid.cohorts - 1] = self.survival[:, :-1] / factor
        alive = surviving.reshape(len(surviving), -1, grid.newborn).cumprod(axis=1, dtype=float)
        people = grid.by_age_reached(alive.reshape(surviving.shape)[:, : grid.cohorts])
        people[:, -1] /= 1 - self._staying / factor
        return people * factor * self.birth_shares / grid.newborn

    def _reproductive_value(self, growth_rate: float) -> Array:
        """The births still to come to a woman of each age, discounted at the growth rate."""
        grid, factor, value = self.grid, self._growth_factor(growth_rate), self._maternity
        value[-1] /= 1 - self._staying[0] / factor
        for age in reversed(range(grid.size - 1)):
            cohort = age + grid.newborn
            value[age] += self.survival[0, cohort] / factor * value[min(cohort, grid.size - 1)]
        return value

    def _replacement(self, growth_rate: float) -> float:
        """The births that those people had during that step. It is 1 at the intrinsic rate."""
        women = self._people(growth_rate)[0] / self._growth_factor(growth_rate)
        return float(self._maternity @ women)

    def intrinsic_growth(self) -> float | None:
        """None if no stable population exists with a growth within `FASTEST_GROWTH` either way.

        A population cannot shrink faster than its open group dies out.
        """
        from scipy.optimize import brentq

        slowest = max(-FASTEST_GROWTH, np.log(self._staying.max() + 1e-9) / self.grid.step)
        if slowest > -1e-6 or not self._replacement(slowest) > 1 > self._replacement(
            FASTEST_GROWTH
        ):
            return None
        return brentq(lambda r: self._replacement(r) - 1, slowest, FASTEST_GROWTH, xtol=1e-15)

    def stable_population(self, growth_rate: float, sexes: slice) -> StablePopulation:
        """Deaths are by the age reached. Rates are per person-year under exponential growth."""
        grid, factor = self.grid, self._growth_factor(growth_rate)
        people = self._people(growth_rate)[sexes]
        exposed = grid.by_cohort(people / factor) + self._newborn[sexes]
        dying = exposed * (1 - self.survival[sexes])
        deaths = replace(grid, is_open=True).by_age_reached(dying)
        exponent = growth_rate * grid.step
        mean_size = -np.expm1(-exponent) / exponent if abs(exponent) > 1e-12 else 1
        person_years = grid.step * people.sum() * mean_size
        mean_ages = np.broadcast_to(mid_ages(grid.bounds), people.shape).copy()
        if grid.is_open:
            expectancy = -grid.step / np.log(np.maximum(self.survival[sexes, -1], 1e-9))
            mean_ages[:, -1] = open_group_age(grid.ages[-1], expectancy)
        return StablePopulation(
            grid.bounds[:-1],
            growth_rate,
            float(self.birth_shares[sexes].sum() / person_years),
            people / people.sum(),
            deaths / person_years,
            mean_ages,
        )

    def stable_equivalent(self, population: Counts, growth_rate: float) -> Counts:
        """The stable population that has the same future as this one, in the long run.

        Its women have the same total reproductive value (Fisher).
        """
        value, stable = self._reproductive_value(growth_rate), self._people(growth_rate)
        return stable * ratio(value @ population[0], value @ stable[0])

    def stationary_equivalent(self, population: Counts) -> Counts:
        """Where a population settles if fertility is scaled to replacement at once (Keyfitz)."""
        scale = 1 / self.net_reproduction
        replacing = replace(
            self,
            fertility_at_start=scale * self.fertility_at_start,
            fertility_at_end=scale * self.fertility_at_end,
        )
        return replacing.stable_equivalent(population, 0)
