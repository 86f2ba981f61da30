"""Prospective quotients and fertility rates, from observed counts.

The formulas are those of the Swiss Federal Statistical Office's cantonal scenarios, and the
inverse of `component`. The last axis is the age reached during the year, from 0 to an open group;
leading axes are carried along. `cohorts` is the population at the start of the year by that age,
with the births at age 0. To pool years or regions, sum the counts first.

Where nobody is at risk, a quotient or rate is 0.
"""

import numpy as np

from app.demography import Counts, Rates, ratio
from app.demography.component import migrant_exposure


def at_risk_of_dying(cohorts: Counts, population: Counts, deaths: Counts) -> Counts:
    """The cohorts, and their net migrants for the part of the risk that these run.

    That is (S + P + D) / 2, and (B + 2 (P + D)) / 3 at age 0, for a population P at the year's end.
    """
    return cohorts + migrant_exposure(cohorts.shape[-1]) * (population + deaths - cohorts)


def death_quotients(cohorts: Counts, population: Counts, deaths: Counts) -> Rates:
    """Deaths over those at risk, with the open group started lower where it has no death.

    The result suits `indicators.life_expectancy`.
    """
    return closed_death_quotients(deaths, at_risk_of_dying(cohorts, population, deaths))


def closed_death_quotients(deaths: Counts, at_risk: Counts) -> Rates:
    """Deaths over those at risk, at most 1. From `open_group_start` up, the ages share one value.

    Without any death, all are 0.
    """
    is_open = np.arange(deaths.shape[-1]) >= open_group_start(deaths)[..., np.newaxis]
    dead, exposed = (
        np.where(is_open, (counts * is_open).sum(axis=-1, keepdims=True), counts)
        for counts in (deaths, at_risk)
    )
    return quotients(dead, exposed)


def open_group_start(deaths: Counts) -> np.ndarray:
    """The highest age from which on there is a death; the last age if there is none at all."""
    return np.asarray(deaths.shape[-1] - 1 - (deaths[..., ::-1] > 0).argmax(axis=-1))


def quotients(events: Counts, at_risk: Counts) -> Rates:
    """Events per person at risk, at most 1. For exits and naturalisations, pass the cohorts."""
    return ratio(events, at_risk).clip(0, 1)


def fertility_rates(births: Counts, women_at_start: Counts, women_at_end: Counts) -> Rates:
    """Births by the age that the mother reaches, over the mean number of women of that cohort."""
    return ratio(births, (women_at_start + women_at_end) / 2)


def age_shares(entries: Counts) -> Rates:
    """Each age's part of the entries. They sum to 1, or to 0 where nobody enters."""
    return ratio(entries, entries.sum(axis=-1, keepdims=True))
