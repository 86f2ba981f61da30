"""Life tables, and the survival ratios that follow from them.

Age is the last axis of every array; leading axes, such as region and sex, are carried along.
`ages` holds the first age of each group. The last group is open. Ages and durations are in years.

The notation is that of Preston, Heuveline and Guillot, *Demography* (2001), chapter 3.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from app.demography import Array, Rates, ratio
from app.demography.coale_demeny import SEPARATION_FACTORS

Method = Literal["reed-merrell", "constant-force", "linear"]

_HIGH_INFANT_MORTALITY = 0.1
_INFANT_SHARE_OF_CHILD_DEATHS = 0.8


@dataclass(frozen=True)
class LifeTable:
    """Survivors l and person-years L, on any radix.

    The open group's person-years are NaN in a table that has not been closed, and so is all that
    depends on them.
    """

    ages: Array
    survivors: Array
    person_years: Array

    @property
    def widths(self) -> Array:
        """The widths n of the closed groups."""
        return np.diff(self.ages)

    @property
    def is_closed(self) -> bool:
        return not np.isnan(self.person_years[..., -1]).any()

    @property
    def deaths(self) -> Array:
        return self.survivors - _of_next_group(self.survivors)

    @property
    def death_probability(self) -> Rates:
        """q = d / l; 1 where nobody is left."""
        return 1 - ratio(_of_next_group(self.survivors), self.survivors)

    @property
    def death_rate(self) -> Rates:
        """m = d / L; NaN where nobody is left."""
        return self.deaths / _positive(self.person_years)

    @property
    def force_of_mortality(self) -> Rates:
        """The mean force ln(l(x) / l(x+n)) / n; in the open group, its death rate."""
        closed = -np.diff(np.log(_positive(self.survivors))) / self.widths
        return np.concatenate([closed + 0.0, self.death_rate[..., -1:]], axis=-1)

    @property
    def person_years_remaining(self) -> Array:
        return sum_from_each_age(self.person_years)

    @property
    def life_expectancy(self) -> Array:
        """e = T / l; NaN where nobody is left."""
        return self.person_years_remaining / _positive(self.survivors)

    @property
    def years_lived_by_the_dying(self) -> Array:
        """The separation factors a = (L - n l(x+n)) / d; in the open group, e."""
        by_survivors = np.append(self.widths, 0) * _of_next_group(self.survivors)
        lived = np.maximum(ratio(self.person_years - by_survivors, self.deaths), 0)
        return np.minimum(lived, np.append(self.widths, np.inf))

    def on_radix(self, radix: Array | float) -> Self:
        scale = radix / self.survivors[..., :1]
        return replace(
            self, survivors=self.survivors * scale, person_years=self.person_years * scale
        )

    def closed_with(self, life_expectancy: Array | float) -> Self:
        """The table whose open group has this life expectancy, given without an age axis."""
        last = self.survivors[..., -1]
        person_years = self.person_years.copy()
        person_years[..., -1] = np.where(last > 0, last * life_expectancy, 0)
        return replace(self, person_years=person_years)

    def pick(self, *index: int) -> Self:
        """One of the tables along the leading axes."""
        return replace(self, survivors=self.survivors[index], person_years=self.person_years[index])


def sum_from_each_age(values: Array) -> Array:
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def child_separation_factors(infant_mortality: Rates, family: str, sex: str) -> list[Array]:
    """Coale and Demeny's years lived in the group by those who die at age 0, and at ages 1-4."""
    return [
        np.where(infant_mortality >= _HIGH_INFANT_MORTALITY, high, base + slope * infant_mortality)
        for high, base, slope in SEPARATION_FACTORS[family, sex]
    ]


def _child_years(ages: Array, first_probability: Rates, male_share: Array | float) -> Array:
    """The West separation factors of the groups 0, 1-4 and 0-4, and NaN for the other closed ones.

    Of the deaths at 0-4, four in five are taken to be those of infants.
    """
    years = np.full((*first_probability.shape, len(ages) - 1), np.nan)
    if ages[0] != 0 or ages[1] not in (1, 5):
        return years
    share = 1 if ages[1] == 1 else _INFANT_SHARE_OF_CHILD_DEATHS
    girls, boys = (child_separation_factors(share * first_probability, "west", s) for s in "fm")
    infants, toddlers = (f + male_share * (m - f) for f, m in zip(girls, boys, strict=True))
    years[..., 0] = share * infants + (1 - share) * (1 + toddlers)
    if ages[1:3].tolist() == [1, 5]:
        years[..., 1] = toddlers
    return years


def from_rates(
    ages: Array, rates: Rates, method: Method, male_share: Array | float = 0.5
) -> LifeTable:
    """The table, not yet closed and of radix 1, for the death rates m of the closed groups.

        reed-merrell      q = 1 - exp(-n m - 0.008 n^3 m^2)     (Reed and Merrell, 1939)
        constant-force    q = 1 - exp(-n m)
        linear            q = n m / (1 + n m / 2)

    Children have q = n m / (1 + (n - a) m) under every method, with separation factors a that
    depend on `male_share`. Where a formula would reach 1, the force is taken as constant.
    """
    n = np.diff(ages)
    constant_force = -np.expm1(-n * rates)
    probabilities = constant_force
    if method == "reed-merrell":
        probabilities = -np.expm1(-n * rates - 0.008 * n**3 * rates**2)
    elif method == "linear":
        probabilities = n * rates / (1 + n * rates / 2)
    young = np.s_[..., :2]
    probabilities = probabilities.copy()
    for _ in range(8):  # The factors depend on the first probability, but only slightly.
        years = _child_years(ages[:3], probabilities[..., 0], male_share)
        of_children = n[young] * rates[young] / (1 + (n[young] - years) * rates[young])
        np.copyto(probabilities[young], of_children, where=~np.isnan(years))
    overshoots = (probabilities >= 1) & (constant_force < 1)
    survivors = chain(np.where(probabilities >= 1, constant_force, probabilities))
    table = from_survivors(ages, survivors, method, male_share)
    closed = table.person_years[..., :-1]
    np.divide(table.deaths[..., :-1], rates, out=closed, where=overshoots)
    return table


def chain(probabilities: Rates) -> Array:
    """Survivors out of 1 at the bounds of the groups that have these probabilities of dying."""
    survivors = np.cumprod(1 - probabilities, axis=-1)
    return np.concatenate([np.ones_like(survivors[..., :1]), survivors], axis=-1)


def from_survivors(
    ages: Array, survivors: Array, method: Method, male_share: Array | float = 0.5
) -> LifeTable:
    """The table, not yet closed, with L = n l(x+n) + a d.

    a is n / 2, or under `constant-force` what makes L = d / m. Children have their own.
    """
    n = np.diff(ages)
    surviving = ratio(survivors[..., 1:], survivors[..., :-1])
    fraction = np.full_like(surviving, 0.5)
    if method == "constant-force":
        curved = (surviving > 0) & (surviving < 1 - 1e-6)
        inside = np.where(curved, surviving, 0.5)
        fraction = np.where(curved, 1 - 1 / np.log(inside) - 1 / (1 - inside), 0.5)
    years = _child_years(ages, 1 - surviving[..., 0], male_share)
    return with_separation_factors(ages, survivors, np.where(np.isnan(years), n * fraction, years))


def with_separation_factors(ages: Array, survivors: Array, years: Array) -> LifeTable:
    """The table, not yet closed, in whose closed groups the dying live `years`."""
    closed = np.diff(ages) * survivors[..., 1:] - years * np.diff(survivors)
    unknown = np.where(survivors[..., -1:] > 0, np.nan, 0)
    return LifeTable(ages, survivors, np.concatenate([closed, unknown], axis=-1))


def survivors_between(ages: Array, person_years: Array) -> Array:
    """Survivors for a table that gives only the person-years of two or more closed groups.

    L / n stands at the middle of each group, and its logarithm is interpolated to the bounds.
    In the last half group the force of mortality goes on rising as it did before.
    """
    n = np.diff(ages)
    mean = person_years / n
    fall = ratio(mean[..., 1:], mean[..., :-1]) ** (1 / (n[1:] + n[:-1]))
    first = mean[..., :1] / np.maximum(fall[..., :1] ** n[0], 0.5)
    risk = -np.log(np.maximum(fall[..., -2:], 1e-300))
    rise = np.clip(ratio(risk[..., -1:], risk[..., :1]), 1, 2)
    last = mean[..., -1:] * fall[..., -1:] ** (n[-1] * rise**0.75)
    return np.concatenate([first, mean[..., :-1] * fall ** n[:-1], last], axis=-1)


def with_children_mended(
    ages: Array, survivors: Array, person_years: Array, male_share: Array | float
) -> Array:
    """Survivors from `survivors_between`, in a table from birth whose l(0) is the radix.

    Mortality falls too steeply after birth for interpolation. So survivors at the end of childhood
    (age 5, or 1 with single ages) are extrapolated back from the next two groups; and before a
    group 1-4, l(1) is what gives L(0) under the West separation factor.
    """
    is_abridged = ages[:3].tolist() == [0, 1, 5]
    older = 2 if is_abridged else 1
    if len(ages) < older + 3 or ages[older] > 5:
        return survivors
    mended, mean = survivors.copy(), person_years / np.diff(ages)
    mended[..., older] = survivors_between(ages[older:], person_years[..., older:])[..., 0]
    if is_abridged:
        infant_mortality = lost = 1 - person_years[..., 0] / survivors[..., 0]
        for _ in range(30):
            infant_mortality = lost / (1 - _child_years(ages, infant_mortality, male_share)[..., 0])
        mended[..., 1] = survivors[..., 0] * (1 - infant_mortality)
    inner = np.s_[..., 1 : older + 1]
    mended[inner] = np.clip(mended[inner], mean[inner], mean[..., :older])
    return mended


def from_quotients(quotients: Rates) -> LifeTable:
    """The table of radix 1 for prospective quotients, by single age reached from 0 up.

    L(x) = L(x-1) (1 - q(x)). The open group's quotient applies year after year.
    """
    person_years = chain(quotients)[..., 1:]
    person_years[..., -1] /= quotients[..., -1]
    ages = np.arange(quotients.shape[-1], dtype=float)
    survivors = survivors_between(ages, person_years[..., :-1])
    survivors[..., 0] = 1
    survivors[..., -1] = person_years[..., -2] * np.sqrt(1 - quotients[..., -1])
    return LifeTable(ages, survivors, person_years)


def quotients_of(from_birth: Rates, ratios: Rates) -> Rates:
    """Prospective quotients by single age reached, from one-year ratios by age at the start.

    q(0) = 1 - `from_birth`, and q(x) = 1 - P(x-1). The open group's quotient applies to the last
    two ages together, so it pools their ratios as they weigh in the stationary population.
    """
    entering, staying = ratios[..., -2:-1], ratios[..., -1:]
    pooled = ratio(entering, 1 - staying + entering)
    return 1 - np.concatenate([from_birth, ratios[..., :-2], pooled], axis=-1)


def survivors_with_deaths(ages: Array, guessed: Array, person_years: Array, deaths: Array) -> Array:
    """Guessed survivors, mended to fall by the closed groups' deaths wherever those are not NaN.

    A run of such groups starts from the radix at birth, or else from l = L / n + d / 2.
    """
    survivors, known = guessed.copy(), ~np.isnan(deaths)
    anchors = person_years / np.diff(ages) + deaths / 2
    starts = known & np.diff(known, prepend=False) & (ages[:-1] > 0)
    for i in range(len(ages) - 1):
        np.copyto(survivors[..., i], anchors[..., i], where=starts[..., i])
        np.copyto(survivors[..., i + 1], survivors[..., i] - deaths[..., i], where=known[..., i])
    return np.maximum(np.minimum.accumulate(survivors, axis=-1), 0)


def at_exact_ages(table: LifeTable, ages: Array, *, pooled: bool = False) -> tuple[Array, Array]:
    """Survivors l and remaining person-years T at any ages, infinity included.

    In a closed group, deaths accumulate as (t / n)^k, with the k that keeps its person-years: a
    straight line if a = n / 2. In the open group the force is constant. It is 1 / e, or if `pooled`
    the one under which the last two groups have the same survival ratio.

    Both are NaN below the first age. In a table that is not closed they are NaN above the last,
    and T counts up to that age only.
    """
    group = np.clip(np.searchsorted(table.ages, ages, side="right") - 1, 0, len(table.ages) - 2)
    part = np.clip((ages - table.ages[group]) / table.widths[group], 0, 1)
    mean = table.years_lived_by_the_dying[..., group] / table.widths[group]
    entering, dying = table.survivors[..., group], table.deaths[..., group]
    dead = dying * part ** np.maximum(mean / np.maximum(1 - mean, 1e-12), 1e-12)
    lived = ratio(part * (entering - dead * (1 - mean)), entering - dying * (1 - mean))
    survivors = entering - dead
    remaining = sum_from_each_age(np.nan_to_num(table.person_years))[..., group + 1]
    remaining += table.person_years[..., group] * (1 - lived)

    in_open_group = table.person_years[..., -1:]
    force = ratio(table.survivors[..., -1:], in_open_group)
    if pooled:
        force = np.log1p(ratio(table.person_years[..., -2:-1], in_open_group)) / table.widths[-1]
    beyond = ages > table.ages[-1]
    left = np.exp(-np.maximum(force, 1e-300) * (ages[beyond] - table.ages[-1]))
    survivors[..., beyond] = table.survivors[..., -1:] * left
    remaining[..., beyond] = in_open_group * left
    below = ages < table.ages[0]
    return np.where(below, np.nan, survivors), np.where(below, np.nan, remaining)


def person_years_between(table: LifeTable, bounds: Array, *, pooled: bool = False) -> Array:
    """L of the groups between rising exact ages."""
    return np.maximum(-np.diff(at_exact_ages(table, bounds, pooled=pooled)[1]), 0)


def regrouped(table: LifeTable, ages: Array) -> LifeTable:
    """The same mortality in other groups, of which the last is open."""
    person_years = person_years_between(table, np.append(ages, np.inf))
    return LifeTable(ages, at_exact_ages(table, ages)[0], person_years)


def survival_ratios(table: LifeTable, bounds: Array, step: int) -> Rates:
    """The share of each group that is alive `step` years later: P = L(x + step) / L(x).

    `bounds` are the exact ages around the groups, ending in infinity if the last is open. On the
    table's own groups the last two ratios are both T(open age) / T(age before), so a stationary
    population stays stationary. NaN where the table does not reach; 0 where nobody is left.
    """
    widths = np.diff(bounds[np.isfinite(bounds)])
    pooled = not len(widths) or bool(widths[-1] >= table.widths[-1])
    now, later = (person_years_between(table, bounds + t, pooled=pooled) for t in (0, step))
    return np.where(np.isnan(now + later), np.nan, np.minimum(ratio(later, now), 1))


def birth_survival_ratios(table: LifeTable, bounds: Array) -> Rates:
    """The share of the children born evenly over n years who are counted in a group of that width.

    For `bounds` (0, 5) this is L(0-4) / (5 l(0)). NaN if the table does not start at birth.
    """
    lived = person_years_between(table, bounds)
    return np.minimum(lived / (np.diff(bounds) * table.survivors[..., :1]), 1)


def life_expectancy_error(table: LifeTable, observed_deaths: Array) -> Array:
    """The standard error of life expectancy, from the deaths behind each group's rate.

    Chiang, *The Life Table and its Applications* (1984): var q = q^2 (1 - q) / D, and
    var e(x) = sum of l^2 (n - a + e(next))^2 var q, over l(x)^2. The open group adds l^2 e^2 / D
    (Silcocks, Jenner and Reza, 2001). A group without deaths adds nothing.
    """
    q = table.death_probability[..., :-1]
    expectancy = np.nan_to_num(table.life_expectancy)
    lost = table.widths - table.years_lived_by_the_dying[..., :-1] + expectancy[..., 1:]
    spread = np.concatenate([lost**2 * q**2 * (1 - q), expectancy[..., -1:] ** 2], axis=-1)
    variance = sum_from_each_age(table.survivors**2 * ratio(spread, observed_deaths))
    return np.sqrt(variance) / _positive(table.survivors)


def _of_next_group(values: Array) -> Array:
    return np.concatenate([values[..., 1:], np.zeros_like(values[..., :1])], axis=-1)


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)
