"""Random futures of the component method: errors around the hypotheses, and chance in events.

Arrays have the axes (draw, region, nationality, sex, age). Random numbers are taken in that
order, so a generator that serves one block of draws after another gives what it would give to all
of them at once.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from app.demography import Array, Counts, Rates, component, ratio
from app.demography.component import AGE, FOREIGN, NATIONALITY, REGION, SEX, Flows, Hypotheses

LARGEST_FACTOR = 100
_TOO_MANY_FOR_CHANCE = 1e15


class Law(NamedTuple):
    """The logarithm of a hypothesis's error: e(t) = persistence * e(t - 1) + shock(t), e(0) = 0."""

    deviation: float
    """The standard deviation of a year's shock, which is normal."""
    persistence: float
    regional_correlation: float
    """The correlation between the shocks of any two regions."""


class Moves(NamedTuple):
    """Each cohort's quotient of leaving its region, and the regions' shares of all who do."""

    out_quotient: Rates
    in_share: Rates


class Centre(NamedTuple):
    """The year around which the draws wander."""

    given: Hypotheses
    moves: Moves | None = None
    birth_factors: Array | None = None
    """What fitting multiplied the births by, by the child's nationality and sex."""


def next_errors(errors: Array, law: Law, generator: Generator) -> Array:
    """The errors of the year after, on the axes (draw, region)."""
    draws, regions = errors.shape
    normal = generator.standard_normal((draws, 1 + regions))
    common, own = normal[:, :1], normal[:, 1:]
    shocks = np.sqrt(law.regional_correlation) * common
    shocks = shocks + np.sqrt(1 - law.regional_correlation) * own
    return law.persistence * errors + law.deviation * shocks


def with_odds_times(quotients: Rates, factors: Array | float) -> Rates:
    """Quotients whose odds, q / (1 - q), are multiplied. Those of 0 and of 1 stay."""
    return quotients * factors / (1 + (factors - 1) * np.minimum(quotients, 1))


def perturbed(centre: Centre, errors: Mapping[str, Array]) -> Centre:
    """A year with each component multiplied by the exponential of its errors."""
    most = np.log(LARGEST_FACTOR)
    factors = {
        name: np.exp(error.clip(-most, most))[..., np.newaxis, np.newaxis, np.newaxis]
        for name, error in errors.items()
    }
    given, moves = centre.given, centre.moves
    fertility = given.fertility_rate
    given = given._replace(
        fertility_rate=np.minimum(fertility * factors["fertility"], np.maximum(fertility, 1)),
        death_quotient=with_odds_times(given.death_quotient, factors["mortality"]),
        immigrants=given.immigrants * factors["immigration"],
        emigration_quotient=given.emigration_quotient * factors["emigration"],
        arrivals=given.arrivals * factors["arrivals"],
        departure_quotient=given.departure_quotient * factors["departures"],
    )
    if moves is not None:
        moves = moves._replace(out_quotient=moves.out_quotient * factors["moves"])
    return centre._replace(given=given, moves=moves)


def project_year(
    last_year: Counts,
    year: Centre,
    childbearing: component.Childbearing,
    chance: tuple[Generator, Generator] | None = None,
) -> component.Balance:
    """One year of a block of draws. `chance` has the generators of births and of deaths."""
    course = _RandomCourse(year, childbearing, *(chance or ()))
    return component.project_year(last_year, year.given, childbearing, course)


@dataclass(frozen=True)
class _RandomCourse(component.Course):
    year: Centre
    childbearing: component.Childbearing
    birth_chance: Generator | None = None
    death_chance: Generator | None = None

    def women_at_end(self, women: Counts, given: Hypotheses, exposure: Array) -> Counts:
        moves = self.year.moves
        if moves is not None:
            moves = Moves(*(rates[self.childbearing.mothers] for rates in moves))
        return _possible_flows(women, given, moves, exposure).population

    def births(
        self, by_mother: Counts, swiss_share: Rates, sex_ratio: float
    ) -> tuple[Counts, Counts]:
        factors = 1 if self.year.birth_factors is None else self.year.birth_factors
        if self.birth_chance is None:
            return by_mother, factors * component.births_by_child(by_mother, swiss_share, sex_ratio)
        # Children are drawn for the mothers of each nationality, who get an axis after the draw's.
        of_each = [
            factors * component.births_by_child(by_mother * hers, swiss_share, sex_ratio)
            for hers in np.eye(by_mother.shape[NATIONALITY])[..., np.newaxis, np.newaxis]
        ]
        expected = np.stack(of_each, axis=1)
        born = _poisson(expected, self.birth_chance)
        luck = ratio(*(a.sum(axis=(NATIONALITY, SEX, AGE)) for a in (born, expected)))
        return by_mother * luck.swapaxes(1, 2)[..., np.newaxis, np.newaxis], born.sum(axis=1)

    def flows(self, cohorts: Counts, given: Hypotheses, exposure: Array) -> Flows:
        flows = _possible_flows(cohorts, given, self.year.moves, exposure)
        if self.death_chance is None:
            return flows
        present = flows.population + flows.deaths
        dead = present * _share_dying(present, ratio(flows.deaths, present), self.death_chance)
        return flows._replace(deaths=dead, population=present - dead)


def _possible_flows(
    cohorts: Counts, given: Hypotheses, moves: Moves | None, exposure: Array
) -> Flows:
    """The flows of the component method, held to the people who are there.

    Where more would leave a cell than it has and receives, its quotients of exit are scaled to a
    sum of 1. That may take entries from other cells, which are then treated alike. Where more would
    die than remain, all die.
    """
    scaled = np.zeros(1, dtype=bool)
    while True:
        flows = _flows_with_moves(cohorts, given, moves, exposure)
        if flows.population.min(initial=0) >= 0:
            return flows
        present = flows.population + flows.deaths
        overdrawn = (present < -component.DUST) & ~scaled
        if not overdrawn.any():
            present = np.maximum(present, 0)
            dead = flows.deaths.clip(0, present)
            population = np.where(flows.population < 0, present - dead, flows.population)
            return flows._replace(deaths=dead, population=population)
        scaled = scaled | overdrawn
        exits = flows.emigrants + flows.departures + flows.moves_out
        exits = exits + np.maximum(-flows.naturalisations, 0)
        scale = np.where(overdrawn, ratio(cohorts, exits), 1)
        given = given._replace(
            emigration_quotient=given.emigration_quotient * scale,
            departure_quotient=given.departure_quotient * scale,
            naturalisation_quotient=given.naturalisation_quotient * scale[FOREIGN],
        )
        if moves is not None:
            moves = moves._replace(out_quotient=moves.out_quotient * scale)


def _flows_with_moves(
    cohorts: Counts, given: Hypotheses, moves: Moves | None, exposure: Array
) -> Flows:
    if moves is None:
        return component.flows(cohorts, given, exposure)
    moves_out = moves.out_quotient * cohorts
    moves_in = moves.in_share * moves_out.sum(axis=REGION, keepdims=True)
    flows = component.flows(cohorts, given, exposure, moves_in - moves_out)
    return flows._replace(moves_in=moves_in, moves_out=moves_out)


def _poisson(expected: Counts, generator: Generator) -> Counts:
    few = expected < _TOO_MANY_FOR_CHANCE
    return np.where(few, generator.poisson(np.where(few, expected.clip(0), 0)), expected)


def _share_dying(people: Counts, risk: Rates, generator: Generator) -> Rates:
    """The share that dies among the nearest whole number of people, at least one: binomial."""
    trials = people.round().clip(1, _TOO_MANY_FOR_CHANCE).astype(np.int64)
    return generator.binomial(trials, risk.clip(0, 1)) / trials
