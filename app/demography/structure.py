"""The age structure of a population, and its crude rates.

Age is the last axis. `bounds` are the exact ages between the groups, one more than there are
groups; the last is infinite if the last group is open. NaN is what cannot be known.
"""

import numpy as np

from app.demography import Array, Counts, Rates


def per(numerator: Array, denominator: Array) -> Array:
    """The quotient, or NaN where there is nobody to divide by."""
    return numerator / np.where(denominator > 1e-200, denominator, np.nan)


def aged(population: Counts, bounds: Array, first: float, stop: float = np.inf) -> Counts:
    """People between two exact ages. NaN unless both are bounds: groups are never split."""
    if first not in bounds or stop not in bounds:
        return np.full(population.shape[:-1], np.nan)
    return population[..., (bounds[:-1] >= first) & (bounds[1:] <= stop)].sum(axis=-1)


def median_age(population: Counts, bounds: Array) -> Array:
    """The exact age below which half the people are, spread evenly within each group.

    NaN if it falls in the open group, or if the groups do not cover all ages.
    """
    half = aged(population, bounds, 0)[..., np.newaxis] / 2
    up_to_end = population.cumsum(axis=-1)
    group = (up_to_end >= half).argmax(axis=-1, keepdims=True)
    above, size = (np.take_along_axis(a, group, -1) for a in (up_to_end - half, population))
    ends = np.where(np.isfinite(bounds), bounds, np.nan)[group + 1]
    return (ends - (ends - bounds[group]) * per(above, size))[..., 0]


def crude_rate(events: Counts, at_start: Counts, at_end: Counts, years: int = 1) -> Rates:
    """Events per person and year, over the mean of the populations at both ends of a step."""
    return per(events, years * (at_start + at_end) / 2)
