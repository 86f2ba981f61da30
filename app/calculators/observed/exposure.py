"""Observed events, each beside the people among whom it happened."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.calculators.inputs import Inputs
from app.calculators.observed.ages import OLD_AGE
from app.calculators.observed.counts import GROUPS, INHERENT, SHARE_OF_BIRTHS, ObservedCounts
from app.demography import Array, calot, quotients, ratio
from app.demography.component import age_by_one_year
from app.faults import InputError, name_some
from app.tables.arrays import Axes

RATE_OF = {
    "deaths": "death_quotient",
    "births_by_mother": "fertility_rate",
    "swiss_births": "swiss_birth_share",
    "emigrants": "emigration_quotient",
    "departures": "departure_quotient",
    "moves_out": "move_out_quotient",
    "naturalisations": "naturalisation_quotient",
    "immigrants": "immigrants",
    "arrivals": "arrivals",
    "moves_in": "move_in_share",
}
"""The hypothesis that each flow gives. `swiss_births` are the Swiss children of foreign mothers."""
ENTRIES = ("immigrants", "arrivals", "moves_in")
_EXITS = ("emigrants", "departures", "moves_out")
_SIGNS = dict.fromkeys((*ENTRIES, "adjustment"), 1) | dict.fromkeys((*_EXITS, "deaths"), -1)
_STANDARD_MEAN_AGE = np.array([31.5])
_IN_REGION = (2, 3, 4)
_IN_YEAR = (1, *_IN_REGION)


class Exposure(NamedTuple):
    """On (year, region, nationality, sex, age reached), and 0 in years that were not observed."""

    events: Array
    at_risk: Array
    """For entries, which have nobody at risk: 1 a year, with length 1 along the other axes."""
    is_observed: np.ndarray
    """By year."""

    def pooled(self, axes: Axes, kept: Collection[str]) -> tuple[Array, Array]:
        """Events and people at risk, summed over the dimensions that are not kept."""
        summed = tuple(axis for axis, dimension in enumerate(axes) if dimension not in kept)
        return self.events.sum(summed, keepdims=True), self.at_risk.sum(summed, keepdims=True)


@dataclass(frozen=True)
class Observed:
    axes: Axes
    flows: Mapping[str, Exposure]
    """By the keys of `RATE_OF`."""
    ages: range
    """The ages reached whose people are known."""


def expose(read: ObservedCounts, inputs: Inputs, *, assume_pattern: bool = False) -> Observed:
    """With `assume_pattern`, births that lack the mother's age follow a standard pattern."""
    people = _People(read, inputs)
    counts, axes = read.counts, read.axes
    at_risk = dict.fromkeys((*ENTRIES, *_EXITS), people.cohorts) | {"deaths": people.at_risk}
    if "foreign" in axes["nationality"]:
        at_risk["naturalisations"] = people.cohorts * mask_of(axes, "nationality", "foreign")
    elif "naturalisations" in counts:
        message = "naturalisations were not used, because the population has no foreigners."
        inputs.notice("unused_columns", message, "observed")
    flows = {}
    for flow in (flow for flow in at_risk if flow in counts):
        events = _spread(people.in_common(flow), at_risk[flow], flow, axes, inputs)
        flows[flow] = _exposure(events, np.ones([1] * 5) if flow in ENTRIES else at_risk[flow])
    if "births_by_mother" in counts or ("births" in counts and assume_pattern):
        flows |= _births(people, inputs)
    if not flows:
        hint = "Give deaths, births_by_mother, migrants or naturalisations beside the population."
        raise InputError("No table has events that make a rate.", hint=hint, table="observed")
    _notice_other_years(flows, people, inputs)
    return Observed(axes, flows, people.ages)


def mask_of(axes: Axes, dimension: str, label: str) -> Array:
    """1 at a label, and 0 at the others, on axes that end with (nationality, sex, age)."""
    is_label = [float(other == label) for other in axes[dimension]] or [1.0]
    return np.reshape(is_label, (-1, 1, 1) if dimension == "nationality" else (-1, 1))


def without_empty_regions(read: ObservedCounts, inputs: Inputs) -> ObservedCounts:
    """Leave out regions such as `unknown`, which have events but never any people."""
    regions = np.array(read.axes["region"])
    totals = {c: np.nansum(abs(a), axis=(0, *_IN_REGION)) for c, a in read.counts.items()}
    people = totals.pop("population", 0) + totals.pop("population_start", 0)
    events = sum(total for total in totals.values() if len(total) == len(regions))
    is_kept = np.asarray((people > 0) | (events == 0))
    if is_kept.all() or not is_kept.any():
        return read
    message = f"These have events but no people, and were left out: {name_some(regions[~is_kept])}."
    inputs.notice("regions_unused", message, "observed")
    counts = {c: a[:, is_kept] if a.shape[1] > 1 else a for c, a in read.counts.items()}
    return read._replace(axes=read.axes.replace(region=regions[is_kept].tolist()), counts=counts)


def summed_over_regions(read: ObservedCounts) -> ObservedCounts:
    counts = {column: array.sum(axis=1, keepdims=True) for column, array in read.counts.items()}
    return read._replace(axes=read.axes.replace(region=None), counts=counts)


class _People:
    """Each cohort at the start and the end of the years in which both are known; else NaN."""

    def __init__(self, read: ObservedCounts, inputs: Inputs) -> None:
        self.axes, self.counts, self.ages = read
        self._inputs = inputs
        start, end = self._start_and_end()
        self.is_known = ~np.isnan(start + end).any(axis=_IN_YEAR, keepdims=True)
        start, end = (np.where(self.is_known, people, np.nan) for people in (start, end))
        self.women = (start + end) / 2 * mask_of(self.axes, "sex", "f")
        self.infants = end[..., :1]
        born = self._by_cell("births", np.nan)[..., :1]
        if (np.isnan(born) & self.is_known).any():
            born = np.where(np.isnan(born), (end - self._net(start + end))[..., :1].clip(0), born)
            if self.ages.start == 0 and not self.counts.keys().isdisjoint(
                {*_SIGNS, "naturalisations"}
            ):
                message = "For age 0, births were worked back from the infants and their flows."
                inputs.notice("births_estimated", message, "observed")
        self.cohorts = np.concatenate([born + start[..., :1], start[..., 1:]], axis=-1)
        no_events = self._among("adjustment", start + end) + self._late_births()
        if no_events.any():
            message = "Adjustments and births above age 0 were taken out of the year-end "
            inputs.notice("adjustment_removed", message + "population for deaths.", "observed")
        # In these proportions, groups that share their deaths get the same quotient.
        living = quotients.at_risk_of_dying(self.cohorts, end - no_events, np.zeros(1))
        dead = self._among("deaths", living.clip(0))
        self.at_risk = quotients.at_risk_of_dying(self.cohorts, end - no_events, dead)
        self.at_risk = np.maximum(self.at_risk, dead)
        self._compare_deaths(start, end)
        self._compare_births(start + end)

    def in_common(self, flow: str) -> Array:
        """A count in the years that it has in common with the population."""
        count = np.where(self.is_known, self.counts[flow], np.nan)
        if np.isnan(count).all():
            years = np.array(self.axes["year"])
            raise InputError(
                f"{flow} has no year in common with the population, which is known at the start "
                f"and the end of {name_some(years[self.is_known.ravel()])}.",
                hint="A year's rates need the populations of its own end and of the year before.",
                table="observed",
                column=flow,
            )
        return count

    def _compare_deaths(self, start: Array, end: Array) -> None:
        """The old seldom migrate, so their cohorts tell whether the deaths are theirs."""
        if "deaths" not in self.counts:
            return
        old = np.s_[..., max(OLD_AGE, self.ages.start) : self.ages.stop]
        deaths = self._among("deaths", start)
        lost = start - end + self._net(start) + deaths
        is_compared = ~np.isnan(_total(lost) + _total(self.counts["deaths"]))
        deaths, lost = (counts[is_compared][old].sum() for counts in (deaths, lost))
        if _differ(deaths, lost):
            message = f"There are {deaths:,.0f} deaths from age {old[-1].start}, but these cohorts "
            message += f"lost {lost:,.0f} people. Check that both are about the same people."
            self._inputs.notice("deaths_differ", message, "observed")

    def _compare_births(self, people: Array) -> None:
        """The infants at the end of a year tell whether its births are theirs."""
        if self.ages.start > 0:
            return
        infants = _total(self.infants - self._net(people)[..., :1])
        if "births" in self.counts:
            flow, born = "births", _total(self.counts["births"])
        elif "births_by_mother" in self.counts and len(self.axes["nationality"]) != 1:
            flow, born = "births_by_mother", _total(self.counts["births_by_mother"])
            infants = _of_both_sexes(infants, self.axes)
        else:
            return
        born, infants = (counts[~np.isnan(born + infants)].sum() for counts in (born, infants))
        if _differ(born, infants):
            message = f"There are {born:,.0f} {flow}, but the infants point to {infants:,.0f}. "
            message += "Check that both are about the same people."
            self._inputs.notice("births_differ", message, "observed")

    def _start_and_end(self) -> tuple[Array, Array]:
        start, end = (self._by_cell(stock, np.nan) for stock in ("population_start", "population"))
        follows = np.flatnonzero(np.diff(self.axes["year"]) == 1) + 1
        aged = age_by_one_year(end[follows - 1]) + 0 * end[follows - 1]
        is_aged = np.isnan(start[follows]) & ~np.isnan(aged)
        start[follows] = np.where(is_aged, aged, start[follows])
        if is_aged.any() and (first := self.ages.start) > 0:
            mothers = self.counts.get("births_by_mother", np.zeros(start.shape))
            if np.nansum(mothers[..., first]) and not np.isnan(start + end).all():
                start[..., first] += np.where(start[..., first] == 0, end[..., first], 0)
                message = f"Those aged {first} were taken to be as many at the start of the year."
                self._inputs.notice("population_estimated", message, "observed")
            else:
                self.ages = self.ages[1:]
        if np.isnan(start + end).all():
            return self._with_other_end(start, end)
        return start, end

    def _with_other_end(self, start: Array, end: Array) -> tuple[Array, Array]:
        message = "No year has a population at both ends; one was worked out from the flows."
        self._inputs.notice("population_estimated", message, "observed")
        known = np.where(np.isnan(end), start, end)
        known[..., 0] = np.where(np.isnan(end[..., 0]), start[..., 1], end[..., 0])
        flows = self._net(known)
        gain = flows + self._among("births", known)
        has_births = ~np.isnan(_total(self.counts.get("births", start * np.nan)))
        is_guessed = np.isnan(end[..., 0]) & ~has_births.reshape(-1, 1, 1, 1)
        gain[..., 0] = np.where(is_guessed, known[..., 0], gain[..., 0])
        if (is_guessed & (known[..., 0] > 0) & flows.any(axis=-1)).any():
            message = "A year without births was taken to end with as many infants as it began."
            self._inputs.notice("infants_estimated", message, "observed")
        start = np.where(np.isnan(start), (end - gain).clip(0), start)
        start[..., 0] *= 0
        end = np.where(np.isnan(end), (start + gain).clip(0), end)
        # A year ends as the next starts, where the two oldest ages come as one.
        follows = np.flatnonzero(np.diff(self.axes["year"]) == 1) + 1
        later = self._by_cell("population_start", np.nan)[follows]
        oldest = end[follows - 1][..., -2:]
        oldest = later[..., -1:] * ratio(oldest, oldest.sum(axis=-1, keepdims=True))
        later = np.concatenate([later[..., 1:-1], oldest], axis=-1)
        end[follows - 1] = np.where(np.isnan(later), end[follows - 1], later)
        return start, end

    def _by_cell(self, column: str, otherwise: float = 0) -> Array:
        """A count where it is given for every cell."""
        count = self.counts.get(column)
        if count is None or count.shape != self.axes.shape:
            return np.full(self.axes.shape, otherwise, dtype=float)
        return np.where(np.isnan(count), otherwise, count)

    def _among(self, flow: str, people: Array) -> Array:
        """A flow in every cell, and 0 where it is unknown. What it lacks follows `people`."""
        if flow not in self.counts:
            return np.zeros(people.shape)
        return _in_proportion(np.nan_to_num(self.counts[flow]), np.nan_to_num(people))

    def _net(self, people: Array) -> Array:
        """What each cohort gains by all flows but births."""
        becomes = mask_of(self.axes, "nationality", "swiss")
        leaves = mask_of(self.axes, "nationality", "foreign")
        naturalised = self._among("naturalisations", (people * leaves).sum(axis=2, keepdims=True))
        gains = (sign * self._among(flow, people) for flow, sign in _SIGNS.items())
        return sum(gains, (becomes - leaves) * naturalised)

    def _late_births(self) -> Array:
        return self._by_cell("births") * (np.arange(self.axes.shape[-1]) > 0)


def _differ(events: float, expected: float) -> bool:
    """By more than the flows that were left out would explain."""
    return abs(events - expected) > 0.1 * expected + 3 * np.sqrt(max(expected, 0)) + 10


def _notice_other_years(flows: Mapping[str, Exposure], people: _People, inputs: Inputs) -> None:
    """A table without its zero rows lacks the years in which nothing happened."""
    years = np.array(people.axes["year"])
    has_some = np.any([exposure.is_observed for exposure in flows.values()], axis=0)
    for flow, (_, _, has) in flows.items():
        is_between = (has.cumsum() > 0) & (has[::-1].cumsum()[::-1] > 0) & people.is_known.ravel()
        if flow != "swiss_births" and (lacking := (has_some | is_between) & ~has).any():
            message = f"The rates of {flow} leave out {name_some(years[lacking])}, for which it "
            inputs.notice("years_missing", message + "is not known. Write 0 if there was none.")


def _exposure(events: Array, at_risk: Array) -> Exposure:
    is_observed = ~np.isnan(events).any(axis=_IN_YEAR, keepdims=True)
    events, at_risk = (np.where(is_observed, counts, 0) for counts in (events, at_risk))
    return Exposure(events, at_risk, is_observed.ravel())


def _spread(events: Array, people: Array, flow: str, axes: Axes, inputs: Inputs) -> Array:
    """Events over the dimensions that they lack, so that all groups have the same rate."""
    lacking = _lacking(events, people)
    if named := [GROUPS[axis - 1] for axis in lacking if GROUPS[axis - 1] != INHERENT.get(flow)]:
        message = f"{flow} has no {' or '.join(named)}, so all share its rates by age."
        inputs.notice("rates_shared", message, "observed")
    return _in_proportion(events, people)


def _lacking(events: Array, people: Array) -> tuple[int, ...]:
    return tuple(axis for axis in (1, 2, 3) if events.shape[axis] < people.shape[axis])


def _in_proportion(events: Array, people: Array) -> Array:
    if not (lacking := _lacking(events, people)):
        return events
    has_people = people.any(axis=lacking, keepdims=True)
    weights = np.where(has_people, people, people.sum(axis=-1, keepdims=True))
    return events * ratio(weights, weights.sum(axis=lacking, keepdims=True))


def _births(people: _People, inputs: Inputs) -> dict[str, Exposure]:
    """Births by mother. Those of a larger area give the age pattern, and own births the level."""
    axes, women = people.axes, people.women
    if "f" not in axes["sex"]:
        hint = "Give the population by sex."
        raise InputError("Fertility needs the number of women.", hint=hint, table="observed")
    # Children need not have their mother's nationality, so those of one say little about her.
    born = None if len(axes["nationality"]) == 1 else people.counts.get("births")
    if born is not None:
        born = _of_both_sexes(born, axes)
    if "births_by_mother" in people.counts:
        by_mother = people.in_common("births_by_mother")
        if born is not None and np.isnan(_total(born) + _total(by_mother)).all():
            born = None
        is_borrowed = _is_of_another_area(by_mother, born, people, inputs)
    else:
        message = "No table has births_by_mother, so the births follow a standard age pattern"
        inputs.notice("standard_pattern", f"{message}, around age 31.5.", "observed")
        born, is_borrowed = people.in_common("births"), True
        pattern = calot.standard_fertility(np.array(axes["age"]), _STANDARD_MEAN_AGE)
        by_mother = (pattern * women).sum(axis=(1, 3), keepdims=True)
    lacks_region = by_mother.shape[1] < women.shape[1]
    if is_borrowed:
        by_mother = by_mother.sum(axis=2, keepdims=True)
    by_mother = _spread(by_mother, women, "births_by_mother", axes, inputs)
    if born is None:
        return {"births_by_mother": _exposure(by_mother, women)}

    born = born.sum(axis=(3, 4), keepdims=True)
    summed = _IN_REGION if born.shape[1] == women.shape[1] else _IN_YEAR
    if is_borrowed or (lacks_region and summed == _IN_REGION):
        by_mother = by_mother * ratio(*(a.sum(summed, keepdims=True) for a in (born, by_mother)))
        inputs.notice("level_from_births", "The level of fertility is that of a region's births.")
    flows = {"births_by_mother": _exposure(by_mother, women)}
    if born.shape[2] == 2:
        mothers = by_mother[:, :, :1].sum(axis=_IN_REGION, keepdims=True)
        foreign = born[:, :, :1] * ratio(mothers, mothers.sum(summed, keepdims=True))
        flows["swiss_births"] = _exposure(mothers - foreign, mothers)
    return flows


def _of_both_sexes(children: Array, axes: Axes) -> Array:
    return children / SHARE_OF_BIRTHS["f"] if len(axes["sex"]) == 1 else children


def _total(counts: Array) -> Array:
    return counts.sum(axis=_IN_YEAR)


def _is_of_another_area(
    by_mother: Array, born: Array | None, people: _People, inputs: Inputs
) -> bool:
    """Whether births by mother differ from the children by more than two sources would."""
    has_infants = people.ages.start == 0 and "population" in people.counts
    if born is None and (by_mother.shape[1] > 1 or not has_infants):
        return False
    infants = _of_both_sexes(people.infants, people.axes)
    pairs = np.array([_total(by_mother), _total(infants if born is None else born)])
    borne, children = pairs[:, ~np.isnan(pairs).any(axis=0)].sum(axis=1)
    sentence = f"There are {borne:,.0f} births_by_mother but {children:,.0f}"
    if born is None and borne > 2 * children + 100:
        needed = "both nationalities and " * (len(people.axes["nationality"]) == 1)
        raise InputError(
            f"{sentence} infants.",
            hint=f"If they are a larger area's, add {needed}this population's births to set their "
            "level.",
            table="observed",
            column="births_by_mother",
        )
    if born is None:
        return False
    if (gap := abs(borne - children) - 10) <= 0.1 * children or by_mother.shape[1] > 1:
        if gap > 0.02 * children:
            message = f"{sentence} births. Check that both are about the population's area."
            inputs.notice("births_differ", message, "observed")
        return False
    message = f"{sentence} births, so the former give only a rough age pattern. For a better one, "
    inputs.notice("pattern_of_other_area", message + "add the women who had them.", "observed")
    return True
