"""Growth, birth rates and survival of a population whose age structure is constant.

After J. Bourgeois-Pichat, *Populations stables, semi-stables et quasi-stables* (1979), part II,
where the lines are drawn by eye. Here they are fitted by least squares.

Arrays have one value for each closed group between `bounds`, which stands at its middle x.
c and D are the shares of the population and of the deaths; L and d are per birth.
"""

from typing import NamedTuple

import numpy as np

from app.demography import Array
from app.demography.life_table import sum_from_each_age
from app.demography.stable import mid_ages


class Line(NamedTuple):
    slope: float
    intercept: float
    slope_error: float | None
    """The standard error of the slope; None for two points."""
    residual_error: float
    """The root mean square of the residuals."""


def fit_line(x: Array, y: Array) -> Line:
    """Ordinary least squares through two or more points that differ in x."""
    slope = float(slopes(x, y))
    intercept = float(y.mean() - slope * x.mean())
    squares = ((y - intercept - slope * x) ** 2).mean()
    error = float(np.sqrt(squares / (len(x) - 2) / x.var())) if len(x) > 2 else None
    return Line(slope, intercept, error, float(np.sqrt(squares)))


def slopes(x: Array, y: Array) -> Array:
    """The least-squares slope of each row of y."""
    centred = x - x.mean()
    return y @ centred / (centred @ centred)


def log_ratio(numerator: Array, denominator: Array) -> Array:
    """NaN unless both are positive.

    ln(L / c) = r x - ln b (formula 2), and ln(d / D) = r x + ln(death rate / b) (formula 4).
    """
    above, below = (np.log(np.where(a > 1e-200, a, np.nan)) for a in (numerator, denominator))
    return above - below


def survival_from_ages(bounds: Array, shares: Array, growth_rate: float) -> Array:
    """Formula 1: survival to the middle of each group is proportional to c exp(r x) / n."""
    return shares / np.diff(bounds) * np.exp(growth_rate * mid_ages(bounds))


def survivors_from_deaths(mean_ages: Array, deaths: Array, growth_rate: float) -> Array:
    """Formula 3: survivors are the sum of D exp(r x) from each age up, the open group included."""
    survivors = sum_from_each_age(deaths * np.exp(growth_rate * mean_ages))
    return survivors / survivors[0]


def birth_rate_from_deaths(line: Line) -> float:
    """The line of formula 4 has the intercept ln(d / b) and the slope b - d."""
    return float(-line.slope / np.expm1(line.intercept))


def decline(bounds: Array, values: Array) -> Array:
    """-f'(x) / f(x) at the bound between each group and the next."""
    per_year = values / np.diff(bounds)
    return log_ratio(per_year[:-1], per_year[1:]) / np.diff(mid_ages(bounds))


def growth_by_age(bounds: Array, shares: Array, person_years: Array) -> Array:
    """Formula 6: the population falls with age faster than the survivors do, by r."""
    return decline(bounds, shares) - decline(bounds, person_years)


def balance_points(bounds: Array, shares: Array, death_shares: Array) -> tuple[Array, Array]:
    """Formula 5, between each group and the next: -c' / D = r c / D + death rate."""
    people_per_death = np.exp(log_ratio(shares, death_shares))
    x = (people_per_death[:-1] + people_per_death[1:]) / 2
    return x, x * decline(bounds, shares)
