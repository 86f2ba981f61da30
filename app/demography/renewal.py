"""Where a projection leads if one step's fertility and mortality last, and nobody migrates.

These are the eigenvalue and the eigenvectors of the step's Leslie matrix, so they are the exact
limit of the projection. See Keyfitz and Caswell, *Applied Mathematical Demography* (2005).

Arrays have the axes (sex, age) or (sex, cohort), with women first. Cohorts are as in
`survival_ratio`; a year of the component method is such a step too.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.demography import Array, Counts, Rates, ratio
from app.demography.stable import FASTEST_GROWTH, StablePopulation, mid_ages, open_group_age
from app.demography.survival_ratio import AgeGrid


@dataclass(frozen=True)
class Renewal:
    grid: AgeGrid
    survival: Rates
    """By cohort; for the newborn, from birth."""
    fertility_at_start: Rates
    """Births per woman and year, by cohort, without an axis for sex."""
    fertility_at_end: Rates
    birth_shares: Array
    """On the axes (sex, 1)."""

    @cached_property
    def _ageing(self) -> Array:
        """The matrices S, on the axes (sex, age at the end, age at the start)."""
        each_age = self.grid.by_cohort(np.eye(self.grid.size))
        return self.grid.by_age_reached(each_age * self.survival[:, np.newaxis]).swapaxes(1, 2)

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
        matrices = np.eye(self.grid.size) - self._ageing / self._growth_factor(growth_rate)
        born = self.grid.by_age_reached(self._newborn * self.survival)
        return np.maximum(np.linalg.solve(matrices, born[..., np.newaxis])[..., 0], 0)

    def _replacement(self, growth_rate: float) -> float:
        """The births that those people had during that step. It is 1 at the intrinsic rate."""
        women = self._people(growth_rate)[0] / self._growth_factor(growth_rate)
        return float(self._maternity @ women)

    def intrinsic_growth(self) -> float | None:
        """None if no stable population exists with a growth within `FASTEST_GROWTH` either way.

        A population cannot shrink faster than its open group dies out.
        """
        from scipy.optimize import brentq

        staying = self._ageing[:, -1, -1].max()
        slowest = max(-FASTEST_GROWTH, np.log(staying + 1e-9) / self.grid.step)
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
        matrix = np.eye(self.grid.size) - self._ageing[0] / self._growth_factor(growth_rate)
        value, stable = np.linalg.solve(matrix.T, self._maternity), self._people(growth_rate)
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
