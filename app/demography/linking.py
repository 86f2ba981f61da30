"""One year of the component method, for regions that exchange people or are fitted to totals.

These are the five steps, I.1 to V.3, of the Federal Statistical Office's cantonal scenarios, on
the axes of `component`. The steps are circular: a region's totals of moves, emigration and
naturalisation include the newborn, whose number depends on how many women moved. So steps II, III
and V are taken for all ages together from an estimate of the births, step IV gives a better
estimate, and this is repeated until the births no longer change.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.demography import Array, Counts, calibration, component
from app.demography.calibration import NoSolution, sum_like
from app.demography.component import (
    AGE,
    FOREIGN,
    NATIONALITY,
    REGION,
    SEX,
    Balance,
    Childbearing,
    Hypotheses,
)

_MAX_PASSES = 200
_SETTLED = 1e-9
_WITHIN_REGION = (NATIONALITY, SEX, AGE)


class Links(NamedTuple):
    """What ties a year's regions together. The keys of the totals are fields of `Balance`.

    Totals of naturalisations are those of the foreigners, counted as positive; totals of births
    have an age axis of length 1, and those by mother have the fertile ages only.
    """

    moves: Mapping[str, Array]
    """Any of `move_out_quotient`, `move_in_share` and `net_moves`."""
    shares: Mapping[str, Array]
    """Weights by which `immigrants` or `arrivals` given for the whole are divided."""
    parent: Mapping[str, Counts]
    """Totals over the regions."""
    regional: Mapping[str, Counts]
    """Totals within each region, of `emigrants` and `naturalisations`."""


class LinkedYear(NamedTuple):
    balance: Balance
    unfitted: dict[str, tuple[Counts, Counts]]
    """For each flow that was fitted, its counts before and after."""
    shared: set[str]
    """The flows of which some were shared out by population, for want of weights."""


class Unattainable(ArithmeticError):
    """A flow whose totals have no solution."""

    def __init__(self, flow: str, cause: NoSolution) -> None:
        super().__init__(f"{flow}: {cause}")
        self.flow = flow
        self.cause = cause


def project_year(
    last_year: Counts, given: Hypotheses, links: Links, childbearing: Childbearing
) -> LinkedYear:
    start = component.age_by_one_year(last_year)
    mothers = childbearing.mothers
    year = _Year(start, given, links, childbearing)
    by_mother, births = year.births(start[mothers], is_estimate=True)
    for _ in range(_MAX_PASSES):
        year.shared.clear()
        balance = year.balance(births)
        balance.births_by_mother[mothers] = estimate = by_mother
        by_mother, births = year.births(np.maximum(balance.population[mothers], 0))
        if (np.abs(by_mother - estimate) <= _SETTLED * (estimate + 0.01)).all():
            balance = balance._replace(population=component.without_dust(balance.population))
            return LinkedYear(balance, year.unfitted, year.shared)
    raise Unattainable("births_by_mother", NoSolution(by_mother, estimate))


def by_population(people: Counts) -> Array:
    """Weights of the regions: their people in a cell or, where none has any, in all cells."""
    in_region = people.sum(axis=_WITHIN_REGION, keepdims=True)
    in_region = np.where(in_region.any(axis=REGION, keepdims=True), in_region, 1.0)
    # The small factor keeps empty cells out of a total that also covers inhabited ones.
    return np.where(people.any(axis=REGION, keepdims=True), people, 1e-12 * in_region)


@dataclass
class _Year:
    start: Counts
    given: Hypotheses
    links: Links
    childbearing: Childbearing
    unfitted: dict[str, tuple[Counts, Counts]] = field(default_factory=dict)
    shared: set[str] = field(default_factory=set)
    _factors: dict[str, Array | None] = field(default_factory=dict)

    def balance(self, births: Counts) -> Balance:
        """Steps II, III and V: every flow at every age, given the births."""
        given = self.given
        born = np.zeros(self.start.shape)
        born[..., :1] = births
        cohorts = self.start + born
        exposure = component.migrant_exposure(cohorts.shape[AGE])

        immigrants = self._entries("immigrants", given.immigrants, cohorts)
        arrivals = self._entries("arrivals", given.arrivals, cohorts)
        moves_in, moves_out = self._moves(cohorts)
        exits = {
            "naturalisations": given.naturalisation_quotient * cohorts[FOREIGN],
            "emigrants": given.emigration_quotient * cohorts,
            "departures": given.departure_quotient * cohorts,
        }
        net_entries = immigrants + arrivals + moves_in - moves_out

        # Exits that are taken as given come first; those that are fitted share the room left.
        survivors = cohorts
        if "deaths" not in self.links.parent:
            dying = given.death_quotient
            survivors = cohorts * (1 - dying) / (1 - exposure * dying)
        for flow in sorted(exits, key=self._is_fitted):
            concerned = FOREIGN if flow == "naturalisations" else ...
            if self._is_fitted(flow):
                room = np.maximum(survivors + net_entries, 0)[concerned]
                exits[flow] = self._fit(flow, exits[flow], cohorts[concerned], room)
            if flow == "naturalisations":
                exits[flow] = component.signed_naturalisations(exits[flow], born.shape[NATIONALITY])
                net_entries = net_entries + exits[flow]
            else:
                net_entries = net_entries - exits[flow]

        present = cohorts + net_entries
        deaths = component.deaths(cohorts, net_entries, given.death_quotient, exposure)
        if self._is_fitted("deaths"):
            at_risk = np.maximum(cohorts + exposure * net_entries, 0)
            deaths = self._fit("deaths", np.maximum(deaths, 0), at_risk, np.maximum(present, 0))
        return Balance(
            population_start=self.start,
            births=born,
            deaths=deaths,
            immigrants=immigrants,
            arrivals=arrivals,
            moves_in=moves_in,
            moves_out=moves_out,
            population=present - deaths,
            births_by_mother=np.zeros(born.shape),
            **exits,
        )

    def births(self, women_at_end: Counts, *, is_estimate: bool = False) -> tuple[Counts, Counts]:
        """Step IV: births by mother, and by child."""
        mothers, parent = self.childbearing.mothers, self.links.parent
        women = (self.start[mothers] + women_at_end) / 2
        by_mother = self.given.fertility_rate[mothers] * women
        if "births_by_mother" in parent:
            by_mother = self._fit(
                "births_by_mother", by_mother, women, None if is_estimate else women
            )
        births = component.births_by_child(
            by_mother, self.given.swiss_birth_share[mothers], self.childbearing.sex_ratio
        )
        if "births" not in parent:
            return by_mother, births

        people = women.sum(axis=AGE, keepdims=True) + np.zeros(births.shape)
        in_region = by_mother.sum(axis=_WITHIN_REGION, keepdims=True)
        if "births_by_mother" in parent:
            # Each region keeps as many children as its mothers bore.
            return by_mother, self._fit("births", births, people, regional=in_region)
        births = self._fit("births", births, people)
        born = births.sum(axis=_WITHIN_REGION, keepdims=True)
        return self._solve("births_by_mother", by_mother, None, born, women, None), births

    def _entries(self, flow: str, counts: Counts, cohorts: Counts) -> Counts:
        if flow in self.links.shares:
            weights = np.broadcast_to(self.links.shares[flow], cohorts.shape)
            fit = calibration.scale_to_totals(weights, counts, lambda: by_population(cohorts))
            counts = fit.counts
            if fit.shared and weights.any():
                self.shared.add(flow)
        counts = np.broadcast_to(counts, cohorts.shape)
        return self._fit(flow, counts, cohorts) if self._is_fitted(flow) else counts

    def _moves(self, cohorts: Counts) -> tuple[Counts, Counts]:
        """Step II: moves in, and moves out."""
        moves = self.links.moves
        if "move_out_quotient" not in moves:
            return np.zeros(1), np.zeros(1)
        moves_out = moves["move_out_quotient"] * cohorts
        weights = np.broadcast_to(moves.get("move_in_share", 0.0), cohorts.shape)
        totals_in = None
        if "net_moves" in moves:
            totals_in = sum_like(moves_out, moves["net_moves"]) + moves["net_moves"]
            if totals_in.min() < -calibration.TOLERANCE:
                leavers = np.maximum(moves["net_moves"], moves["net_moves"] - totals_in)
                raise Unattainable("net_moves", NoSolution(moves["net_moves"], leavers))
            totals_in = np.maximum(totals_in, 0)
        leavers = moves_out.sum(axis=REGION, keepdims=True)
        return self._solve("moves_in", weights, leavers, totals_in, cohorts, None), moves_out

    def _is_fitted(self, flow: str) -> bool:
        return flow in self.links.parent or flow in self.links.regional

    def _fit(
        self,
        flow: str,
        counts: Counts,
        people: Counts,
        ceiling: Counts | None = None,
        regional: Counts | None = None,
    ) -> Counts:
        """Steps III.2, III.3, IV.2, IV.5 and V.2: a flow scaled to its totals."""
        regional = self.links.regional.get(flow, regional)
        fitted = self._solve(flow, counts, self.links.parent.get(flow), regional, people, ceiling)
        self.unfitted[flow] = counts, fitted
        return fitted

    def _solve(
        self,
        flow: str,
        weights: Array,
        over_regions: Counts | None,
        within_regions: Counts | None,
        people: Counts,
        ceiling: Counts | None,
    ) -> Counts:
        def basis() -> Array:
            return by_population(people)

        totals = [totals for totals in (over_regions, within_regions) if totals is not None]
        try:
            if len(totals) == 1:
                fit = calibration.scale_to_totals(weights, totals[0], basis, ceiling)
            else:
                fit = calibration.fit_both_ways(
                    weights, totals[0], totals[1], basis, ceiling, self._factors.get(flow)
                )
        except NoSolution as error:
            raise Unattainable(flow, error) from None
        self._factors[flow] = fit.factors
        if fit.shared:
            self.shared.add(flow)
        return fit.counts
