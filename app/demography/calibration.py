"""Scale counts so that they add up to given totals ("calage").

Counts have the axes (..., region, nationality, sex, age). A total is a sum along each of these
four on which it has length 1.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.demography import Array, Counts, ratio

TOLERANCE = 1e-7
_ROUNDING = 1e-13
_DUST = 1e-10
_PLAIN_ITERATIONS = 15
_MAX_ITERATIONS = 10_000
_DIVERGED = 1e60

Basis = Callable[[], Array]
"""Gives the weights to use for a total whose own weights are all zero."""


class Fit(NamedTuple):
    counts: Counts
    shared: bool
    """Whether counts were put where the weights had none."""
    factors: Array | None = None
    """What each region's weights were multiplied by, if a like problem can start from there."""


class NoSolution(ArithmeticError):
    """A total that cannot be met. `index` is its place among totals of the shape `shape`."""

    def __init__(self, totals: Counts, reached: Counts) -> None:
        totals, reached = np.broadcast_arrays(totals, reached)
        self.shape = totals.shape
        self.index = np.unravel_index(np.abs(totals - reached).argmax(), self.shape)
        self.total, self.reached = float(totals[self.index]), float(reached[self.index])
        super().__init__(f"{self.reached} of a total of {self.total} at {self.index}")


def scale_to_totals(
    weights: Array, totals: Counts, basis: Basis, ceiling: Counts | None = None
) -> Fit:
    """Counts in proportion to `weights` that add up to `totals`.

    A count that would pass its `ceiling` stays there, and the others take the rest. If those with
    a weight cannot, it goes to those without, in proportion to their room. Raises `NoSolution`
    only if the ceilings add up to less than a total.
    """
    sums = sum_like(weights, totals)
    shared = False
    if not sums.all() and (unweighted := (sums == 0) & (totals > _DUST)).any():
        weights, shared = np.where(unweighted, basis(), weights), True
        sums = sum_like(weights, totals)
    counts = weights * ratio(totals, sums)
    if ceiling is None or not (capped := counts > ceiling).any():
        if shared and not is_met(totals, reached := sum_like(counts, totals)):
            raise NoSolution(totals, reached)
        return Fit(counts, shared)

    while True:
        fixed, free = ceiling * capped, weights * ~capped
        rest = np.maximum(totals - sum_like(fixed, totals), 0)
        free_sums = sum_like(free, totals)
        counts = fixed + free * ratio(rest, free_sums)
        if not (over := counts > ceiling).any():
            break
        capped |= over
    if (left := rest * (free_sums == 0)).max() > _DUST:
        room = ceiling - counts
        counts = counts + room * np.minimum(ratio(left, sum_like(room, totals)), 1)
        shared |= bool(left.max() > TOLERANCE)
        if not is_met(totals, reached := sum_like(counts, totals)):
            raise NoSolution(totals, reached)
    return Fit(counts, shared)


def fit_both_ways(
    weights: Array,
    cell_totals: Counts,
    region_totals: Counts,
    basis: Basis,
    ceiling: Counts | None = None,
    factors: Array | None = None,
) -> Fit:
    """Counts that add up to totals over the regions and to totals within each region.

    This is iterative proportional fitting (Deming and Stephan, 1940), with ceilings. The totals
    of the regions are first scaled to the same sum as `cell_totals`, which end up met exactly.
    If the zeros among the weights allow no solution, they are lifted.
    """
    region_totals = region_totals * ratio(*common_sums(cell_totals, region_totals))
    if factors is not None:
        with suppress(NoSolution):
            return _alternate(weights, cell_totals, region_totals, basis, ceiling, factors)
    weights, lifted = weights * (region_totals > 0), False
    unweighted = (sum_like(weights, cell_totals) == 0) & (cell_totals > _DUST)
    unweighted = unweighted | (sum_like(weights, region_totals) == 0) & (region_totals > _DUST)
    if unweighted.any():
        weights, lifted = _lift(weights, basis() * (region_totals > 0), unweighted), True
    try:
        fit = _alternate(weights, cell_totals, region_totals, basis, ceiling)
    except NoSolution:
        everywhere = (basis() + 1e-3 * basis().mean()) * (region_totals > 0)
        weights, lifted = _lift(weights, everywhere, weights == 0), True
        fit = _alternate(weights, cell_totals, region_totals, basis, ceiling)
    if lifted or not region_totals.all():
        return Fit(fit.counts, fit.shared or lifted)
    return fit


def sum_like(counts: Counts, totals: Counts) -> Counts:
    """`counts` summed along the axes on which `totals` has length 1."""
    return np.add.reduce(counts, axis=_summed_axes(totals.shape), keepdims=True)


def common_sums(first: Counts, second: Counts) -> tuple[Counts, Counts]:
    """Two kinds of totals, each summed to the cells that both tell apart."""
    return sum_like(first, second), sum_like(second, first)


def is_met(totals: Counts, reached: Counts) -> bool:
    return bool((np.abs(reached - totals) <= TOLERANCE + _ROUNDING * totals).all())


@lru_cache(maxsize=256)
def _summed_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(axis for axis in range(-4, 0) if shape[axis] == 1)


def _lift(weights: Array, basis: Array, where: NDArray[np.bool_]) -> Array:
    """Weights with a small multiple of `basis` in place of their zeros."""
    scale = 0.01 * weights.sum() / basis.sum() if weights.any() and basis.any() else 1
    return np.where(where, scale * basis, weights)


def _alternate(
    weights: Array,
    cell_totals: Counts,
    region_totals: Counts,
    basis: Basis,
    ceiling: Counts | None,
    factors: Array | None = None,
) -> Fit:
    """Scale to the one kind of totals and to the other in turn.

    Near ceilings plain steps crawl, so later steps keep their momentum until they overshoot
    (Nesterov's method with restarts). Without a solution, the factors grow beyond all bounds.
    """
    if factors is None:
        factors = ratio(region_totals, sum_like(weights, region_totals))
    plain = factors
    for iteration in range(_MAX_ITERATIONS):
        fit = scale_to_totals(weights * factors, cell_totals, basis, ceiling)
        reached = sum_like(fit.counts, region_totals)
        if is_met(region_totals, reached):
            return fit._replace(factors=factors)
        earlier, plain = plain, factors * ratio(region_totals, reached)
        factors = plain
        if iteration >= _PLAIN_ITERATIONS:
            momentum = np.log(ratio(plain, earlier).clip(0.1, 10))
            is_on_course = sum_like(momentum * (region_totals - reached), cell_totals) > 0
            factors = plain * np.exp(momentum * is_on_course)
        if factors.max() > _DIVERGED:
            break
    raise NoSolution(region_totals, reached)
