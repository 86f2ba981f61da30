"""Hypotheses that carry the latest observed years on, with smooth age patterns."""

from collections import defaultdict
from itertools import compress

import numpy as np

from app.calculators.observed.exposure import ENTRIES, RATE_OF, Exposure
from app.calculators.schedule_groups import FEWEST_AGES
from app.demography import borrowing, calot, quotients, ratio, rogers_castro
from app.demography.component import FOREIGN
from app.faults import InputError, name_some
from app.runs.component.derivation.past import Past
from app.runs.component.hypotheses import HypothesisTables
from app.schemas.observed import Derivation
from app.tables.arrays import Array

_TIERS = ((0, 1), (0,), ())
"""The axes of (region, nationality, sex, age) that are pooled, from the largest lender down."""
_FEWEST_ENTRIES = 0.01
"""A year's entries into a group that had none, so that a target has something to scale."""


def derived_hypotheses(
    past: Past, given: HypothesisTables, options: Derivation
) -> dict[str, Array]:
    """Every hypothesis that the counts can give and no table does, on the run's six axes."""
    derived, inputs = {}, given.inputs
    from_years: dict[str, list[str]] = defaultdict(list)
    for flow, exposure in past.observed.flows.items():
        column = RATE_OF[flow]
        if column in given:
            message = f"{column} comes from hypotheses, so it was not derived from observed."
            inputs.notice("hypothesis_given", message)
            continue
        events, at_risk = _latest(exposure, options.years)
        if flow == "deaths" and not events.any():
            hint = "Add more years or regions, or give death_quotient."
            raise InputError("Nobody dies in the years used.", hint=hint, table="observed")
        if flow == "swiss_births":
            array = _swiss_share(events, at_risk)[past.regions] + given.zeros()[0, 0]
        elif flow == "births_by_mother":
            mothers = given.childbearing.mothers
            array = np.zeros((len(past.regions), events.shape[1], 1, events.shape[-1]))
            ages = np.array(given.axes["age"])[given.childbearing.ages]
            if (share := 1 - ratio(events[mothers].sum(), events.sum())) > 0.005 and events.any():
                message = f"{share:.1%} of the births are outside fertile_ages, and were left out."
                inputs.notice("unused_values", message, "observed")
            if len(ages):
                rates = _smoothed(flow, events[mothers], at_risk[mothers], ages, past, options)
                array[mothers] = rates.clip(max=1)
        else:
            if flow == "naturalisations":
                events, at_risk = events[FOREIGN], at_risk[FOREIGN]
            array = _smoothed(flow, events, at_risk, np.array(given.axes["age"]), past, options)
        if flow in ENTRIES and past.entry_scale is not None:
            array = array * past.entry_scale
        derived[column] = array[np.newaxis, np.newaxis]
        years = [*compress(past.observed.axes["year"], exposure.is_observed)][-options.years :]
        from_years[f" (from {name_some(years)})" if years else ""].append(column)
    if derived:
        listed = "; ".join(", ".join(columns) + years for years, columns in from_years.items())
        inputs.notice(
            "hypotheses_derived",
            f"These were derived from observed, and stay level unless a target moves them: "
            f"{listed}. Groups with fewer than {options.own_pattern_events:,} events "
            "borrow the age pattern of a larger one.",
        )
    return derived


def _latest(exposure: Exposure, years: int) -> tuple[Array, Array]:
    latest = np.flatnonzero(exposure.is_observed)[-years:]
    events, at_risk = (counts[latest].sum(axis=0) for counts in exposure[:2])
    return events, np.broadcast_to(at_risk, events.shape)


def _swiss_share(swiss: Array, born: Array) -> Array:
    """A region with few foreign mothers is drawn towards the share of all."""
    shortfall = (borrowing.FEW_EVENTS - born).clip(0)
    return ((swiss + shortfall * ratio(swiss.sum(), born.sum())) / (born + shortfall)).clip(0, 1)


def _smoothed(
    flow: str, events: Array, at_risk: Array, ages: np.ndarray, past: Past, options: Derivation
) -> Array:
    """Each group's own curve if it has the events for one, else its lender's; at its own level.

    A region borrows from all regions, and a nationality from both.
    """
    tiers = [[a.sum(pooled, keepdims=True) for a in (events, at_risk)] for pooled in _TIERS]
    tiers[-1] = [counts[past.regions] for counts in tiers[-1]]
    has_own = [tier[0].sum(axis=-1) >= options.own_pattern_events for tier in tiers]
    has_own[0][...] = True
    has_own[1] &= events.shape[1] > 1
    has_own[2] &= events.shape[0] > 1
    own = (
        np.concatenate([t[i][has] for t, has in zip(tiers, has_own, strict=True)]) for i in (0, 1)
    )
    curves = _curves(flow, ages, *own)

    schedule = np.zeros(len(ages))
    for (tier_events, tier_at_risk), has in zip(tiers, has_own, strict=True):
        schedule = np.broadcast_to(schedule, tier_events.shape).copy()
        schedule[has], curves = curves[: has.sum()], curves[has.sum() :]
        schedule = _at_level(flow, schedule, tier_events, tier_at_risk)
    return schedule


def _curves(flow: str, ages: np.ndarray, events: Array, at_risk: Array) -> Array:
    if flow == "deaths" and len(ages) < FEWEST_AGES:
        return quotients.closed_death_quotients(events, at_risk)
    rates = events if flow in ENTRIES else quotients.quotients(events, at_risk)
    if len(ages) < FEWEST_AGES:
        return rates
    if flow == "deaths":
        return calot.fit_mortality(rates, ages, at_risk).rates
    if flow == "births_by_mother":
        return calot.fit_fertility(rates, ages).rates * rates.sum(axis=-1, keepdims=True)
    if flow in ENTRIES:
        return rogers_castro.fit(rates, ages).values
    return rogers_castro.fit(rates, ages, at_risk, retirement=flow != "naturalisations").values


def _at_level(flow: str, pattern: Array, events: Array, at_risk: Array) -> Array:
    if flow in ENTRIES:
        yearly = (events / at_risk).sum(axis=-1, keepdims=True)
        return quotients.age_shares(pattern) * yearly.clip(_FEWEST_ENTRIES)
    if flow == "births_by_mother":
        return pattern * borrowing.level(pattern, at_risk, events)
    pattern = pattern.clip(max=1)
    return calot.shift_mortality(pattern, borrowing.hazard_shift(pattern, at_risk, events))
