"""Observed quotients, rates and shares, with the indicators that sum them up."""

from collections.abc import Collection, Iterator

import numpy as np

from app.calculators.inputs import Inputs
from app.calculators.observed.counts import GROUPS, ObservedCounts, read_counts
from app.calculators.observed.exposure import (
    ENTRIES,
    RATE_OF,
    Observed,
    expose,
    summed_over_regions,
    without_empty_regions,
)
from app.calculators.observed.moves import MOVES, as_arrivals_and_departures, balance
from app.demography import Array, indicators, quotients, ratio
from app.faults import InputError, TooLarge, name_cell, name_some
from app.schemas.rates import Rates, RatesRequest
from app.tables.arrays import Axes, to_frame
from app.tables.exports import json_rows

MAX_ROWS = 500_000
SHARE_OF = {"immigrants": "immigrant_share", "arrivals": "arrival_share"}
_FEW_DEATHS = 20


def calculate_rates(request: RatesRequest, inputs: Inputs) -> Rates:
    read = read_counts(inputs.tables(request.observed, "observed"), inputs)
    read = without_empty_regions(read, inputs)
    kept = {"age", *(GROUPS if request.by is None else request.by)}
    for position, dimension in enumerate(request.by or []):
        if dimension not in read.axes:
            raise InputError(
                f"The population has no {dimension}.", field=f"by[{position}]", value=dimension
            )
    read = _with_net_moves_kept(read, kept, inputs)
    observed = expose(read if "region" in kept else summed_over_regions(read), inputs)
    axes = observed.axes.keep(kept)
    if axes.size > MAX_ROWS:
        message = f"The response would have {axes.size:,} rows; the limit is {MAX_ROWS:,}."
        raise TooLarge(message, hint="Keep fewer dimensions in by, or send fewer regions.")

    fertile = slice(request.fertile_ages.first, request.fertile_ages.last + 1)
    columns = dict(_columns(observed, kept, fertile, inputs))
    summary = dict(_fertility(observed, kept, fertile, inputs))
    summary |= _mortality(observed, kept, sorted({0, 65, *request.life_expectancy_ages}), inputs)
    rows = to_frame(axes, columns)
    rows = rows[rows["age"].isin(observed.ages)]
    groups = to_frame(axes.without("age"), summary)
    years = np.array(observed.axes["year"], dtype=int)
    pooled: dict[str, list[int]] = {
        flow: years[exposure.is_observed].tolist() if len(years) else []
        for flow, exposure in observed.flows.items()
    }
    if "year" in axes:
        with_rates = {year for some in pooled.values() for year in some}
        rows, groups = (frame[frame["year"].isin(with_rates)] for frame in (rows, groups))
    return Rates(
        rows=json_rows(rows),
        age_definition="reached",
        indicators=json_rows(groups),
        years={flow: some for flow, some in pooled.items() if flow != "swiss_births"},
        notices=inputs.notices,
    )


def _with_net_moves_kept(
    read: ObservedCounts, kept: Collection[str], inputs: Inputs
) -> ObservedCounts:
    """A run's moves stay among its regions, so those of one region would lose their net."""
    regions = read.axes.shape[1]
    if "moves_in" not in read.counts or balance(read.counts, MOVES, regions):
        return read
    if regions == 1 or "region" not in kept:
        message = "Moves were taken as arrivals and departures. They do not balance."
        inputs.notice("observed_moves", message, "observed")
        return read._replace(counts=as_arrivals_and_departures(read.counts))
    if "moves_out" in read.counts:
        inputs.notice(
            "moves_unbalanced",
            "The moves do not balance, but a run keeps all who move within its regions. If they "
            "include moves from and to other places, name them arrivals and departures.",
            "observed",
        )
    return read


def _columns(
    observed: Observed, kept: Collection[str], fertile: slice, inputs: Inputs
) -> Iterator[tuple[str, Array]]:
    """Each column of the rows. It is NaN only in a year that lacks its events."""
    for flow, column in RATE_OF.items():
        if flow not in observed.flows:
            continue
        events, at_risk = observed.flows[flow].pooled(observed.axes, kept)
        found = {column: quotients.quotients(events.clip(0), at_risk)}
        if flow == "deaths":
            closed = quotients.closed_death_quotients(events, at_risk)
            found = {column: np.where(at_risk > 0, found[column], closed), "at_risk": at_risk}
        elif flow == "births_by_mother":
            found[column] = _only_at(fertile, found[column])
            if (outside := events.sum() - events[..., fertile].sum()) > 1e-6:
                message = f"{outside:,.0f} births to mothers outside fertile_ages were left out."
                inputs.notice("unused_values", message, "observed")
        elif flow == "moves_in":
            # A destination's weight. Without regions it would send as many to each.
            weights = ratio(events, events.sum(axis=(1, 4), keepdims=True))
            found = {column: weights} if "region" in observed.axes else {}
        elif flow in ENTRIES:
            found = {column: ratio(events, at_risk), SHARE_OF[flow]: quotients.age_shares(events)}
        if flow not in (*ENTRIES, "swiss_births"):
            _notice_odd_cells(observed, events, at_risk, flow, inputs)
        is_observed = observed.flows[flow].is_observed.reshape(-1, 1, 1, 1, 1)
        for name, values in found.items():
            yield name, np.where(is_observed, values, np.nan) if "year" in kept else values


def _only_at(ages: slice, rates: Array) -> Array:
    kept = np.zeros(rates.shape)
    kept[..., ages] = rates[..., ages]
    return kept


def _notice_odd_cells(
    observed: Observed, events: Array, at_risk: Array, flow: str, inputs: Inputs
) -> None:
    events, at_risk = (a[..., observed.ages.start : observed.ages.stop] for a in (events, at_risk))
    if cells := (events > at_risk + 1e-9).sum():
        message = f"{flow} exceed the people at risk in {cells:,} cells, which were held at 1, "
        inputs.notice("quotients_capped", message + "or at 0 where there is nobody.")
    if flow == "deaths" and (cells := ((at_risk == 0) & at_risk.any(-1, keepdims=True)).sum()):
        inputs.notice(
            "empty_cells",
            f"{cells:,} cells have nobody at risk. Their quotients are 0, except that of death, "
            "which is the open group's above the last age with a death.",
        )


def _fertility(
    observed: Observed, kept: Collection[str], fertile: slice, inputs: Inputs
) -> Iterator[tuple[str, Array]]:
    total = mean_age = np.array(np.nan)
    if "births_by_mother" in observed.flows:
        births, women = observed.flows["births_by_mother"].pooled(observed.axes, kept)
        ages = np.array(observed.axes["age"])[fertile]
        is_known = np.isin(ages, observed.ages)
        rates = quotients.quotients(births, women)[..., fertile] * is_known
        can_tell = women[..., fertile].any(-1) & ~(births[..., fertile] * ~is_known).any(-1)
        total = np.where(can_tell, indicators.total_fertility(rates), np.nan)
        mean_age = np.where(can_tell, indicators.mean_age_at_childbearing(rates, ages), np.nan)
        if is_known.sum() < fertile.stop - fertile.start:
            inputs.notice("ages_missing", "The population does not cover all of fertile_ages.")
    yield "total_fertility", total
    yield "mean_age_at_childbearing", mean_age


def _mortality(
    observed: Observed, kept: Collection[str], ages: list[int], inputs: Inputs
) -> dict[str, Array]:
    years = {f"life_expectancy_{age}": np.array(np.nan) for age in ages}
    open_age = observed.axes["age"][-1]
    if "deaths" not in observed.flows or open_age not in observed.ages:
        return years
    deaths, at_risk = observed.flows["deaths"].pooled(observed.axes, kept)
    closed = quotients.closed_death_quotients(deaths, at_risk)
    for age in ages:
        if age in observed.ages:
            years[f"life_expectancy_{age}"] = indicators.life_expectancy(closed, age)
    groups, start = observed.axes.keep(kept).without("age"), quotients.open_group_start(deaths)
    if (is_lower := start < open_age).any():
        inputs.notice(
            "open_group_lowered",
            f"The open group has no death for {_name_groups(groups, is_lower)}. For life "
            f"expectancy it was started lower, down to age {start.min()}. The rows keep the "
            "observed 0: smooth them before projecting.",
        )
    if (are_few := (deaths.sum(axis=-1) < _FEW_DEATHS) & at_risk.any(axis=-1)).any():
        message = f"Life expectancy rests on fewer than {_FEW_DEATHS} deaths, and says little, for"
        inputs.notice("few_deaths", f"{message} {_name_groups(groups, are_few)}.")
    return years


def _name_groups(axes: Axes, where: np.ndarray) -> str:
    return name_some((f"({name_cell(axes.cell(i))})" for i in np.argwhere(where).tolist()), most=3)
