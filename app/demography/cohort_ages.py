"""From the ages by which a hypothesis is given to the cohorts of a step.

Each function returns weights on the axes (given age, cohort), so that `values @ weights` is by
cohort. `ages` are the first ages of groups of `ages.step` years. `lag` is the number of years
from the moment at which these ages are counted to the end of the step.
"""

import math

import numpy as np

from app.demography import Array
from app.demography.survival_ratio import AgeGrid


def rate_weights(ages: range, grid: AgeGrid, lag: int) -> Array:
    """Each cohort takes the mean of the rates of the ages that it has at that moment.

    A cohort below the first age, or beyond the last unless that is open, takes none.
    """
    years = np.arange(grid.cohorts * grid.width)
    group = (grid.first + years - lag - ages.start) // ages.step
    if grid.is_open:
        group = np.minimum(group, len(ages) - 1)
    weights = group == np.arange(len(ages))[:, np.newaxis]
    return weights.reshape(len(ages), grid.cohorts, grid.width).mean(axis=-1)


def path_weights(ages: range, grid: AgeGrid) -> Array:
    """Each cohort takes the mean of the rates of the ages that it passes through (trapezoids).

    Where step and groups are equally wide, that is the mean of two adjacent groups. A cohort born
    during the step starts at the first age.
    """
    path = np.array([rate_weights(ages, grid, lag) for lag in range(0, grid.step + 1, grid.width)])
    path[:, 0, : grid.newborn] += 1 - path[..., : grid.newborn].sum(axis=1)
    return (path[:-1] + path[1:]).mean(axis=0) / 2


def count_weights(ages: range, grid: AgeGrid, lag: float) -> Array:
    """The people of a group are spread evenly over its ages, and each joins a cohort."""
    weights = np.zeros((len(ages), grid.cohorts))
    years = np.arange(len(ages) * ages.step)
    for whole_lag in (math.floor(lag), math.ceil(lag)):
        cohort = (ages.start + years + whole_lag - grid.first) // grid.width
        cohort = np.minimum(cohort, grid.cohorts - 1)
        np.add.at(weights, (years // ages.step, cohort), 0.5 / ages.step)
    return weights
