"""Calot's curve F = exp(-exp(P)), where P is a polynomial in age, for fertility and mortality.

F is the share of the births that women have had by an exact age, or the share of a cohort that is
alive. The Swiss Federal Statistical Office's cantonal scenarios use it. Arrays have the axes
(series, age), for consecutive single ages.

A plain regression on log(-log F) lets P turn back, which makes rates negative. Here the regression
is Poisson's, on the rates themselves, and never leaves the polynomials that give positive rates.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from app.demography import Array, Rates, curve_fitting, indicators, quotients, ratio

FERTILITY_SHIFTS = (-2.5, 2.5)
MORTALITY_SHIFTS = (-2.3, 3.0)
"""How far a0 may move for a target: from a tenth of the mortality to twenty times as much."""
SPARSE = 0.2
"""From this sparseness on, the observed life expectancy is too uncertain to be kept."""
_OLDEST_APART = 95
_HIGHEST_QUOTIENT = 0.999


class CalotFit(NamedTuple):
    rates: Rates
    coefficients: Array
    """a0 to ak, for the powers of z, which runs from -1 at the first age to 1 at the last."""
    sparseness: Array
    is_mended: np.ndarray
    """Whether the curve through chosen ages was not valid as it came."""


def shift_fertility(rates: Rates, shift: Array) -> Rates:
    """The schedule with `shift` added to a0: the same total, at higher ages if it is positive."""
    cumulated = rates.cumsum(axis=-1)
    total = cumulated[..., -1:]
    shifted = total * ratio(cumulated, total) ** np.exp(shift)
    shifted[..., 1:] -= shifted[..., :-1].copy()
    return np.maximum(shifted, 0)


def shift_mortality(death_quotients: Rates, shift: Array) -> Rates:
    """The schedule with `shift` added to a0, which multiplies every age's hazard by exp(shift)."""
    return 1 - (1 - death_quotients) ** np.exp(shift)


def shift_for_mean_age(rates: Rates, ages: np.ndarray, mean_age: Array) -> Array:
    def measure(shift: Array) -> Array:
        return indicators.mean_age_at_childbearing(shift_fertility(rates, shift[:, None]), ages)

    return curve_fitting.solve(measure, mean_age, FERTILITY_SHIFTS)


def shift_for_life_expectancy(death_quotients: Rates, years: Array) -> Array:
    def measure(shift: Array) -> Array:
        return indicators.life_expectancy(shift_mortality(death_quotients, shift[:, None]))

    return curve_fitting.solve(measure, years, MORTALITY_SHIFTS)


def standard_fertility(ages: np.ndarray, centre: Array) -> Rates:
    """Shares of the births in a bell with a standard deviation of 5.2 years, never quite 0."""
    bell = np.exp(-0.5 * ((ages - centre) / 5.2) ** 2) + 1e-6
    return bell / bell.sum(axis=-1, keepdims=True)


def fit_fertility(
    rates: Rates, ages: np.ndarray, k: int = 5, through: Sequence[int] = ()
) -> CalotFit:
    """Each age's share of the births. A regression keeps the mean age.

    `through` holds the positions of k + 1 ages, up to and including which F is to be as observed.
    The first and the last age take the curve's tails.
    """
    observed = ratio(rates, rates.sum(axis=-1, keepdims=True))
    mean_age = np.where(observed.any(axis=-1), observed @ ages, ages.mean())
    bell = standard_fertility(ages, mean_age[:, np.newaxis])
    ones = np.ones(observed.shape)
    blended, sparseness = curve_fitting.with_standard(observed, bell, ones, 1 / 2)
    basis = _basis(len(ages), k)[:-1]

    def transform(shares: Array) -> Array:
        return np.log(-np.log(shares.cumsum(axis=-1)[:, :-1].clip(1e-300, 1 - 1e-15)))

    coefficients = _regress(_shares, basis, transform(blended), -1, blended, ones)
    shift = shift_for_mean_age(_shares(coefficients @ basis.T)[0], ages, mean_age)
    coefficients[:, 0] += shift
    polynomial, is_mended = _through(coefficients, basis, transform(observed), -1, through)
    return CalotFit(_shares(polynomial)[0], _powers(coefficients), sparseness, is_mended)


def fit_mortality(
    death_quotients: Rates,
    ages: np.ndarray,
    at_risk: Array | None = None,
    k: int = 10,
    through: Sequence[int] = (),
) -> CalotFit:
    """Prospective quotients of death. A regression keeps the life expectancy, unless it is sparse.

    `through` holds the positions of k + 1 ages whose survivors are to be as observed.
    """
    people = stationary_at_risk(death_quotients) if at_risk is None else at_risk
    closed = quotients.closed_death_quotients(death_quotients * people, people)
    standard = np.minimum(6e-5 + 4e-6 * np.exp(0.116 * ages) + 3e-3 * (ages == 0), 0.5)
    blended, sparseness = curve_fitting.with_standard(death_quotients, standard, people, 1 / 2)
    if at_risk is None:
        # Without counts, an age at which nobody lives looks like one at which nobody dies.
        level = (blended * people).sum(axis=-1) / (people @ standard)
        blended /= np.where(sparseness < SPARSE, 1, level**sparseness)[:, np.newaxis]
    # Even a large canton has years of childhood without a death; the curve should not dive there.
    blended = np.where((death_quotients == 0) & (ages < 30), blended.clip(standard / 2), blended)
    blended = blended.clip(1e-12, _HIGHEST_QUOTIENT)
    weights = np.maximum(ratio(people, people.mean(axis=-1, keepdims=True)), 1e-3)
    on_curve = ages_on_curve(ages)
    basis = _basis(len(ages), k)[:on_curve]

    def transform(rates: Rates) -> Array:
        hazards = -np.log1p(-rates[:, :on_curve].clip(max=_HIGHEST_QUOTIENT))
        return np.log(hazards.cumsum(axis=-1).clip(1e-300))

    coefficients = _regress(
        _quotients, basis, transform(blended), 1, blended[:, :on_curve], weights[:, :on_curve]
    )
    curve = _quotients(coefficients @ basis.T)[0].clip(max=_HIGHEST_QUOTIENT)
    apart = np.where(death_quotients > 0, closed, blended)[:, on_curve:].clip(max=_HIGHEST_QUOTIENT)
    shift = shift_for_life_expectancy(np.c_[curve, apart], indicators.life_expectancy(closed))
    shift = np.where(sparseness < SPARSE, shift, 0)
    coefficients[:, 0] += shift
    polynomial, is_mended = _through(coefficients, basis, transform(closed), 1, through)
    rates = np.c_[_quotients(polynomial)[0], shift_mortality(apart, shift[:, None])]
    return CalotFit(rates.clip(0, _HIGHEST_QUOTIENT), _powers(coefficients), sparseness, is_mended)


def ages_on_curve(ages: np.ndarray) -> int:
    """An open group that starts below 95 lies far above the curve, and stays apart from it."""
    return len(ages) - int(ages[-1] < _OLDEST_APART)


def stationary_at_risk(death_quotients: Rates) -> Array:
    """Weights for quotients that come without counts: the people that they leave alive."""
    surviving = 1 - death_quotients.clip(max=0.5)
    return surviving.cumprod(axis=-1) / surviving


_Rates = Callable[[Array], tuple[Array, Array, Array]]
"""From P to each age's rate, and the rate's derivatives by P at that age and at the one before."""


def _shares(polynomial: Array) -> tuple[Array, Array, Array]:
    hazard = np.exp(polynomial.clip(-100, 6))
    cumulated, edge = np.exp(-hazard), np.zeros((len(hazard), 1))
    slope = -hazard * cumulated
    return np.diff(cumulated, prepend=0, append=1), np.c_[slope, edge], np.c_[edge, -slope]


def _quotients(polynomial: Array) -> tuple[Array, Array, Array]:
    cumulated = np.exp(polynomial.clip(-100, 20))
    before = np.c_[np.zeros(len(cumulated)), cumulated[:, :-1]]
    rates = -np.expm1((before - cumulated).clip(max=1))
    return rates, (1 - rates) * cumulated, (rates - 1) * before


def _model(rates_of: _Rates, basis: Array, coefficients: Array) -> tuple[Array, Array]:
    rates, by_own, by_before = rates_of(coefficients @ basis.T)
    positions = np.arange(rates.shape[-1])
    own, before = (basis.take(at, axis=0, mode="clip").T for at in (positions, positions - 1))
    return rates, by_own[:, np.newaxis] * own + by_before[:, np.newaxis] * before


def _basis(ages: int, k: int) -> Array:
    """Chebyshev polynomials, which unlike powers keep a fit of degree 11 well conditioned."""
    return chebyshev.chebvander(np.linspace(-1, 1, ages), k).astype(float)


def _powers(coefficients: Array) -> Array:
    size = coefficients.shape[-1]
    powers = [chebyshev.cheb2poly(unit) for unit in np.eye(size)]
    return coefficients @ np.array([np.pad(row, (0, size - len(row))) for row in powers])


def _regress(
    rates_of: _Rates, basis: Array, transformed: Array, sign: int, observed: Rates, weights: Array
) -> Array:
    """Start from the plain regression of the highest degree that is valid."""
    start = np.zeros((len(observed), basis.shape[-1]))
    start[:, 1] = 2 * sign
    for size in range(2, basis.shape[-1] + 1):
        plain = np.zeros(start.shape)
        plain[:, :size] = transformed @ np.linalg.pinv(basis[:, :size]).T
        is_valid = (rates_of(plain @ basis.T)[0] > 1e-30).all(axis=-1)
        start[is_valid] = plain[is_valid]
    model = partial(_model, rates_of, basis)
    return curve_fitting.fit(model, start, observed, weights, poisson=True)[0]


def _through(
    coefficients: Array, basis: Array, transformed: Array, sign: int, through: Sequence[int]
) -> tuple[Array, np.ndarray]:
    """P at every age, and whether it was mended. With chosen ages, `coefficients` are replaced.

    Where P turns back between two chosen ages, it is held level. A series without events between
    two of them, or whose oldest would never die, keeps its regression.
    """
    regressed = coefficients @ basis.T
    if not through:
        return regressed, np.zeros(len(regressed), dtype=bool)
    knots = sign * transformed[:, through]
    exact = np.linalg.solve(basis[list(through)], transformed[:, through].T).T
    rising = sign * exact @ basis.T
    bounds = np.pad(knots, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    floor = bounds[:, np.searchsorted(through, np.arange(len(basis)), "right")]
    ceiling = bounds[:, np.searchsorted(through, np.arange(len(basis))) + 1]
    held = np.maximum.accumulate(rising.clip(floor, ceiling), axis=-1)
    is_usable = np.asarray((np.diff(knots) > 0).all(axis=-1) & (abs(knots) < 30).all(axis=-1))
    if sign > 0:
        is_usable &= (held[:, -1] > held[:, -2] + 1e-3) & (held[:, -1] < 4)
    coefficients[is_usable] = exact[is_usable]
    is_mended = ~is_usable | (abs(held - rising) > 1e-7).any(axis=-1)
    return np.where(is_usable[:, np.newaxis], sign * held, regressed), is_mended
