"""One step of the survival-ratio method.

Arrays have the axes (..., sex, age) or (..., sex, cohort). Sex is (female, male), or has length 1.
The cohorts of a step are those born during it, youngest first, then one for each age at its start.
So the cohort at position j ends the step at the age at position j, or beyond the last age.

References: Bureau cantonal de statistique, Geneva, *Estimation de l'effectif des personnes âgées
de plus de 65 ans* (1965), formulas 1 to 5; J. Bourgeois-Pichat, *Populations stables, semi-stables
et quasi-stables* (1979), table 11.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.demography import Array, Counts, Rates

FEMALE = np.s_[..., :1, :]


@dataclass(frozen=True)
class AgeGrid:
    """`size` ages or groups of `width` years from `first` up, advanced `step` years at a time."""

    first: int
    size: int
    width: int
    step: int
    is_open: bool

    @property
    def ages(self) -> range:
        return range(self.first, self.first + self.size * self.width, self.width)

    @property
    def newborn(self) -> int:
        """The number of cohorts born during a step."""
        return self.step // self.width

    @property
    def cohorts(self) -> int:
        return self.newborn + self.size

    @property
    def bounds(self) -> Array:
        """The exact ages around the groups, ending in infinity if the last is open."""
        return np.append(self.ages, np.inf if self.is_open else self.ages.stop).astype(float)

    def by_cohort(self, by_age_at_start: Array, newborn: Array | float = 0.0) -> Array:
        """Put the cohorts born during the step in front of those present at its start."""
        leading = np.broadcast_shapes(by_age_at_start.shape[:-1], np.shape(newborn)[:-1])
        cohorts = np.empty((*leading, self.cohorts))
        cohorts[..., : self.newborn] = newborn
        cohorts[..., self.newborn :] = by_age_at_start
        return cohorts

    def by_age_reached(self, by_cohort: Counts) -> Counts:
        """Cohorts beyond the last age join it if it is open, and otherwise leave the table."""
        by_age = by_cohort[..., : self.size].copy()
        if self.is_open:
            by_age[..., -1] += by_cohort[..., self.size :].sum(axis=-1)
        return by_age


class Hypotheses(NamedTuple):
    """A step's hypotheses, by cohort. They broadcast along the other axes."""

    survival_ratio: Rates
    """For a newborn cohort, from birth to the end of the step. NaN where it is not known."""
    migration_coefficient: Rates
    net_migration: Counts
    relative_error: Rates
    """The probable error of the net migration, as a share of it."""
    migration_error: Counts
    """A further probable error of the net migration, in persons."""
    fertility_at_start: Rates
    """Births per woman and year at the age that the cohort has at the start."""
    fertility_at_end: Rates


class People(NamedTuple):
    """A population by origin, and the probable error of each origin in persons."""

    base_survivors: Counts
    surviving_births: Counts
    accumulated_migrants: Counts
    native_error: Counts
    migrant_error: Counts

    @classmethod
    def of_base(cls, population: Counts, error: Counts) -> "People":
        nobody = np.zeros_like(population)
        return cls(population, nobody, nobody, error, nobody)

    @property
    def population(self) -> Counts:
        return self.base_survivors + self.surviving_births + self.accumulated_migrants

    @property
    def probable_error(self) -> Counts:
        """Errors add up linearly, as if they all went the same way."""
        return np.abs(self.native_error + self.migrant_error)


class Flows(NamedTuple):
    """By age reached: start + births - deaths + net migration is the population at the end."""

    population_start: Counts
    births: Counts
    deaths: Counts
    net_migration: Counts
    births_by_mother: Counts
    """Children of both sexes, outside the balance."""


def chained(ratios: Rates, from_birth: Array | float, grid: AgeGrid) -> Rates:
    """Each cohort's survival over a step, from ratios that span the width of one age or group.

    With single ages and a step of five years, that is the product of five ratios along the cohort.
    """
    beyond = ratios[..., -1:] if grid.is_open else np.nan * ratios[..., -1:]
    ratios = np.concatenate([ratios, beyond.repeat(grid.newborn, axis=-1)], axis=-1)
    legs = [ratios[..., leg : leg + grid.size] for leg in range(grid.newborn)]
    since_birth = np.cumprod(ratios[..., : grid.newborn - 1], axis=-1)
    since_birth = np.concatenate([np.ones_like(ratios[..., :1]), since_birth], axis=-1)
    return grid.by_cohort(np.prod(legs, axis=0), from_birth * since_birth)


def migrant_survival(survival_ratio: Rates) -> Rates:
    """P' = (1 + P) / 2: migrants are at risk for half of the step."""
    return (1 + survival_ratio) / 2


def net_migrants(
    start: Counts, survivors: Counts, coefficient: Rates, counted: Counts, survival: Rates
) -> Counts:
    """The I that solves I = counted + a (start + end) / 2, where end = survivors + I P'.

    With nothing counted this is formula 5: end = start (2P + aP') / (2 - aP'). It needs a < 2.
    """
    return (2 * counted + coefficient * (start + survivors)) / (2 - coefficient * survival)


def births(start: Counts, end: Counts, given: Hypotheses, step: int) -> Counts:
    """Each cohort's children of both sexes, from the mean of its women at the start and the end.

    Cohorts that bear no children may be unknown.
    """
    at_start, at_end = (
        np.where(rate > 0, rate * women[FEMALE], 0)
        for rate, women in ((given.fertility_at_start, start), (given.fertility_at_end, end))
    )
    return step * (at_start + at_end) / 2


def shares_at_birth(sex_ratio: float, sexes: int) -> Rates:
    """The share of girls and, with two sexes, of boys, on the axes (sex, 1)."""
    return np.array([[1.0], [sex_ratio]])[:sexes] / (1 + sex_ratio)


def project_step(
    people: People,
    given: Hypotheses,
    grid: AgeGrid,
    birth_shares: Rates | None,
    migrant_mortality: bool = True,
) -> tuple[People, Flows]:
    """The people at the end of a step, and how they came about.

    Without `birth_shares` nobody is born into the table, and the youngest ages become NaN. Births
    are spread evenly over the step. Without `migrant_mortality`, migrants never die.
    """
    start = People(*map(grid.by_cohort, people))
    newborn = np.s_[..., : grid.newborn]
    present = start.population
    born, by_mother = np.zeros_like(present), np.zeros_like(present)
    if birth_shares is None:
        for part in (*start, present):
            part[newborn] = np.nan
    end, migrants = _survive(start, present, given, migrant_mortality)
    if birth_shares is not None:
        shares = birth_shares / grid.newborn
        by_mother[FEMALE] = births(present, end.population, given, grid.step)
        errors = births(start.probable_error, end.probable_error, given, grid.step)
        born[newborn] = shares * by_mother[FEMALE].sum(axis=-1, keepdims=True)
        start.surviving_births[newborn] = born[newborn]
        start.native_error[newborn] = shares * errors.sum(axis=-1, keepdims=True)
        children, migrants[newborn] = _survive(
            People(*(part[newborn] for part in start)),
            present[newborn],
            Hypotheses(*(values[newborn] for values in given)),
            migrant_mortality,
        )
        for part, of_children in zip(end, children, strict=True):
            part[newborn] = of_children
    exposed = present + born + migrants / 2
    if not migrant_mortality:
        exposed = start.base_survivors + start.surviving_births
    flows = Flows(present, born, exposed * (1 - given.survival_ratio), migrants, by_mother)
    return People(*map(grid.by_age_reached, end)), Flows(*map(grid.by_age_reached, flows))


def _survive(
    start: People, present: Counts, given: Hypotheses, migrant_mortality: bool
) -> tuple[People, Counts]:
    """Each cohort at the end of the step, and its net migrants."""
    ratio = given.survival_ratio
    earlier = ratio if migrant_mortality else np.ones(1)
    arriving = migrant_survival(earlier)
    base, born = start.base_survivors * ratio, start.surviving_births * ratio
    stayed = start.accumulated_migrants * earlier
    migrants = net_migrants(
        present, base + born + stayed, given.migration_coefficient, given.net_migration, arriving
    )
    error = given.relative_error * np.abs(migrants) + given.migration_error
    end = People(
        base,
        born,
        stayed + migrants * arriving,
        start.native_error * ratio,
        start.migrant_error * earlier + error * arriving,
    )
    return end, migrants


def split_groups(groups: Counts, survival_ratio: Rates, width: int) -> Counts:
    """Groups as single ages, in proportion to the stationary population of one-year ratios.

    A group then survives a year by (L(x+1) + ... + L(x+5)) / (L(x) + ... + L(x+4)).
    """
    ratios = survival_ratio.reshape(*survival_ratio.shape[:-1], -1, width)
    weights = np.ones_like(ratios)
    weights[..., 1:] = np.cumprod(ratios[..., :-1], axis=-1)
    singles = groups[..., np.newaxis] * weights / weights.sum(axis=-1, keepdims=True)
    return singles.reshape(*singles.shape[:-2], -1)


def between(start: Counts, end: Counts, share: float) -> Counts:
    """The straight line between two dates, age by age, after `share` of the time."""
    return start + share * (end - start)
