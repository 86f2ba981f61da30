"""Rebuild a population by single ages from a census, the flows since, and counts of pupils.

After Bureau cantonal de statistique, *Evolution des effectifs scolaires et besoins en maîtres*,
part 1 (Geneva, 1962). The last axis is single ages from 0; leading axes are carried along. If
`is_open`, the last age is an open group; if not, those who pass it leave the array.
"""

import numpy as np

from app.demography import Array, Counts, Rates, ratio


def up_to(counts: Counts, ages: int, is_open: bool) -> Counts:
    """Counts on that many ages."""
    return np.add.reduceat(counts, np.arange(ages), axis=-1) if is_open else counts[..., :ages]


def by_age_reached(counts: Counts, birthday_to_come: Rates | float, is_open: bool) -> Counts:
    """From completed age at some moment to the age reached by the year's end.

    Of each age, the share `birthday_to_come` belongs to the cohort that is a year older.
    """
    older, nobody = counts * birthday_to_come, np.zeros((*counts.shape[:-1], 1))
    moved = np.concatenate([counts - older, nobody], -1) + np.concatenate([nobody, older], -1)
    return up_to(moved, counts.shape[-1], is_open)


def deaths_by_generation(deaths: Counts, in_year_of_birth: float, is_open: bool) -> Counts:
    """Deaths d by age at death as deaths D by age reached, with the same total.

        D(0) = k d(0),    D(1) = (1 - k) d(0) + d(1) / 2,    D(x) = (d(x - 1) + d(x)) / 2

    k is the share of infant deaths that occur `in_year_of_birth`. The study prints d(0) / 2 in
    D(1), which with its k of 9/10 would count infant deaths 1.4 times.
    """
    birthday_to_come = np.full(deaths.shape[-1], 1 / 2)
    birthday_to_come[0] = 1 - in_year_of_birth
    return by_age_reached(deaths, birthday_to_come, is_open)


def cohorts_later(population: Counts, births: Counts, is_open: bool) -> Counts:
    """The cohorts by their age some years on. `births` has those years, the latest first."""
    return up_to(np.concatenate([births, population], axis=-1), population.shape[-1], is_open)


def group_sums(counts: Counts, totals: Counts, members: Array) -> Counts:
    """Counts added up to the shape of `totals`. `members` is 1 where a group (row) has an age."""
    pooled = tuple(axis for axis, length in enumerate(totals.shape[:-1]) if length == 1)
    return counts.sum(axis=pooled, keepdims=True) @ members.T


def rescale(counts: Counts, totals: Counts, members: Array) -> Counts:
    """Counts in their own proportions within each age group, but with the group's total.

    Along an axis where `totals` has length 1, one factor serves all. Ages outside the groups stay
    as they are, and so does a group in which there is nobody.
    """
    factors = ratio(totals, group_sums(counts, totals, members))
    return counts * (factors @ members + (1 - members.sum(axis=0)))


def split_deaths(deaths: Counts, table_deaths: Counts, members: Array) -> Counts:
    """Deaths of age groups by single age, in proportion to those of a life table.

    They are spread evenly over a group in which the life table has none.
    """
    weights = np.where((table_deaths @ members.T > 0) @ members, table_deaths, 1)
    weights = np.broadcast_to(weights, (*deaths.shape[:-1], members.shape[1]))
    return rescale(weights, deaths, members) * members.sum(axis=0)


def from_pupils(pupils: Counts, share_not_enrolled: Rates | float, migrants: Counts) -> Counts:
    """The children on the reference date: all those at the count, less net migrants in between."""
    return pupils / (1 - share_not_enrolled) - migrants
