"""One year of the component method, for regions that are independent of each other.

The equations are those of the Swiss Federal Statistical Office's cantonal scenarios.

Arrays have the axes (..., region, nationality, sex, age). Nationality is (foreign, Swiss), or has
length 1 where it is not told apart. Sex is (female, male). Age is the age reached during the
year, and the last age is an open group. Leading axes, such as random draws, are carried along.
"""

from dataclasses import dataclass
from functools import cache
from types import EllipsisType
from typing import NamedTuple

import numpy as np

from app.demography import Array, Counts, Rates, ratio

REGION, NATIONALITY, SEX, AGE = -4, -3, -2, -1
FOREIGN = np.s_[..., :1, :, :]
SWISS = np.s_[..., 1:, :, :]
DUST = 1e-9

_GAIN_FROM_NATURALISATION = np.array([-1.0, 1.0]).reshape(2, 1, 1)
_NOBODY = np.zeros(1)


class Hypotheses(NamedTuple):
    """A year's hypotheses. Each has every age, and broadcasts along the other axes.

    Fertility has women only on its sex axis; what concerns foreigners has them only on its
    nationality axis.
    """

    death_quotient: Rates
    emigration_quotient: Rates
    departure_quotient: Rates
    naturalisation_quotient: Rates
    immigrants: Counts
    arrivals: Counts
    fertility_rate: Rates
    swiss_birth_share: Rates


@dataclass(frozen=True)
class Childbearing:
    """The ages at which women give birth (from 1 up), and the number of boys born per girl."""

    ages: slice
    sex_ratio: float

    @property
    def mothers(self) -> tuple[EllipsisType, slice, slice]:
        """The index of women of fertile age."""
        return ..., slice(0, 1), self.ages


class Balance(NamedTuple):
    """Every count of a year. In each cell, the start plus entries minus exits is `population`.

    Counts broadcast against `population`.
    """

    population_start: Counts
    births: Counts
    deaths: Counts
    immigrants: Counts
    emigrants: Counts
    arrivals: Counts
    departures: Counts
    moves_in: Counts
    moves_out: Counts
    naturalisations: Counts
    population: Counts
    births_by_mother: Counts


class NegativePopulation(ArithmeticError):
    """More people leave a cell than it holds."""

    def __init__(self, index: tuple[int, ...], population: float) -> None:
        super().__init__(f"cell {index} would hold {population} people")
        self.index = index
        self.population = population


class Flows(NamedTuple):
    """What becomes of cohorts during a year."""

    deaths: Counts
    emigrants: Counts
    departures: Counts
    naturalisations: Counts
    population: Counts
    moves_in: Counts = _NOBODY
    moves_out: Counts = _NOBODY


class Course:
    """How a year's events follow from its hypotheses: here, exactly as they are expected."""

    def women_at_end(self, women: Counts, given: Hypotheses, exposure: Array) -> Counts:
        """Women of fertile age at the end of the year, from those at its start."""
        return flows(women, given, exposure).population

    def births(
        self, by_mother: Counts, swiss_share: Rates, sex_ratio: float
    ) -> tuple[Counts, Counts]:
        """Births by mother and by child, from those expected by mother."""
        return by_mother, births_by_child(by_mother, swiss_share, sex_ratio)

    def flows(self, cohorts: Counts, given: Hypotheses, exposure: Array) -> Flows:
        return flows(cohorts, given, exposure)


_AS_EXPECTED = Course()


def project_year(
    last_year: Counts, given: Hypotheses, childbearing: Childbearing, course: Course = _AS_EXPECTED
) -> Balance:
    """Carry the population of one 31 December to the next.

    Births depend on the women at the end of the year, so these are projected first; then
    everyone, the newborn included.
    """
    start = age_by_one_year(last_year)
    exposure = migrant_exposure(start.shape[AGE])

    mothers = childbearing.mothers
    of_mothers = Hypotheses(*[hypothesis[mothers] for hypothesis in given])
    women = course.women_at_end(start[mothers], of_mothers, exposure[childbearing.ages])
    expected = births_by_mother(start[mothers], women, of_mothers.fertility_rate)
    by_mother, births = np.zeros(start.shape), np.zeros(start.shape)
    by_mother[mothers], births[..., :1] = course.births(
        expected, of_mothers.swiss_birth_share, childbearing.sex_ratio
    )

    flows = course.flows(start + births, given, exposure)
    return Balance(
        population_start=start,
        births=births,
        deaths=flows.deaths,
        immigrants=given.immigrants,
        emigrants=flows.emigrants,
        arrivals=given.arrivals,
        departures=flows.departures,
        moves_in=flows.moves_in,
        moves_out=flows.moves_out,
        naturalisations=flows.naturalisations,
        population=without_dust(flows.population),
        births_by_mother=by_mother,
    )


def age_by_one_year(population: Counts) -> Counts:
    """Last year's population by the age reached this year. Age 0 is empty."""
    start = np.empty(population.shape)
    start[..., 0] = 0
    start[..., 1:] = population[..., :-1]
    start[..., -1] += population[..., -1]
    return start


@cache
def migrant_exposure(ages: int) -> Array:
    """The part of a cohort's risk of dying that its migrants run: 1/2, or 2/3 for the newborn."""
    exposure = np.full(ages, 1 / 2)
    exposure[0] = 2 / 3
    exposure.flags.writeable = False
    return exposure


def deaths(cohorts: Counts, net_entries: Counts, quotient: Rates, exposure: Array) -> Counts:
    """Deaths during the year. `cohorts` is the population at its start, and the births."""
    return quotient * (cohorts + exposure * net_entries)


def signed_naturalisations(naturalised: Counts, nationalities: int) -> Counts:
    """Foreigners who become Swiss, as a loss to the one and a gain to the other."""
    return naturalised * (_GAIN_FROM_NATURALISATION if nationalities == 2 else 0)


def births_by_mother(women_at_start: Counts, women_at_end: Counts, fertility: Rates) -> Counts:
    """Births to the mean number of women of each age."""
    return fertility * (women_at_start + women_at_end) / 2


def births_by_child(by_mother: Counts, swiss_share: Rates, sex_ratio: float) -> Counts:
    """Births by the child's nationality and sex, with an age axis of length 1."""
    if by_mother.shape[NATIONALITY] == 2:
        by_mother = by_mother + signed_naturalisations(swiss_share * by_mother[FOREIGN], 2)
    return by_mother.sum(axis=AGE, keepdims=True) * _shares_by_sex(sex_ratio)


def applied_hypotheses(balance: Balance) -> dict[str, Array]:
    """The rates that give exactly this balance, by the names of `Hypotheses` and of the moves."""
    cohorts = balance.population_start + balance.births
    net_entries = balance.population + balance.deaths - cohorts
    at_risk = cohorts + migrant_exposure(cohorts.shape[AGE]) * net_entries
    women = (balance.population_start + balance.population) / 2
    applied = {
        "death_quotient": ratio(balance.deaths, at_risk).clip(0, 1),
        "fertility_rate": ratio(balance.births_by_mother, women),
        "emigration_quotient": ratio(balance.emigrants, cohorts),
        "departure_quotient": ratio(balance.departures, cohorts),
        "immigrants": balance.immigrants,
        "arrivals": balance.arrivals,
        "move_out_quotient": ratio(balance.moves_out, cohorts),
        "move_in_share": balance.moves_in,
    }
    if cohorts.shape[NATIONALITY] == 2:
        born, borne = (
            counts[FOREIGN].sum(axis=(SEX, AGE), keepdims=True)
            for counts in (balance.births, balance.births_by_mother)
        )
        applied["swiss_birth_share"] = ratio(borne - born, borne).clip(0, 1)
        applied["naturalisation_quotient"] = ratio(np.maximum(-balance.naturalisations, 0), cohorts)
    return applied


def without_dust(population: Counts) -> Counts:
    """Clear rounding errors below zero. Raises `NegativePopulation` for anything larger."""
    lowest = population.min()
    if lowest >= 0:
        return population
    if lowest < -DUST:
        index = np.unravel_index(population.argmin(), population.shape)
        raise NegativePopulation(tuple(map(int, index)), float(lowest))
    return np.maximum(population, 0)


def flows(
    cohorts: Counts, given: Hypotheses, exposure: Array, net_moves: Counts | None = None
) -> Flows:
    """Exits, deaths and those who remain. `net_moves` are moves in less moves out."""
    emigrants = given.emigration_quotient * cohorts
    departures = given.departure_quotient * cohorts
    naturalised = given.naturalisation_quotient * cohorts[FOREIGN]
    naturalisations = signed_naturalisations(naturalised, cohorts.shape[NATIONALITY])
    net_entries = naturalisations + given.immigrants + given.arrivals - emigrants - departures
    if net_moves is not None:
        net_entries += net_moves
    dead = deaths(cohorts, net_entries, given.death_quotient, exposure)
    return Flows(dead, emigrants, departures, naturalisations, cohorts + net_entries - dead)


@cache
def _shares_by_sex(sex_ratio: float) -> Array:
    return np.array([[1], [sex_ratio]]) / (1 + sex_ratio)
