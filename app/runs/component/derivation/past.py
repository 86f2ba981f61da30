"""A run's observed counts: its base population, and the events of its people."""

from dataclasses import dataclass

import numpy as np

from app.calculators.inputs import Inputs
from app.calculators.observed.counts import ObservedCounts, read_counts
from app.calculators.observed.exposure import (
    RATE_OF,
    Observed,
    expose,
    summed_over_regions,
    without_empty_regions,
)
from app.calculators.observed.moves import MOVES, WITH_COUNTRY, as_arrivals_and_departures, balance
from app.demography import ratio
from app.faults import InputError, name_some
from app.runs.component.hypotheses import HypothesisTables
from app.runs.component.population import pool_ages
from app.runs.scope import base_population
from app.schemas.component import ComponentRequest
from app.schemas.observed import STOCKS
from app.tables.arrays import Array, Axes, to_frame
from app.tables.table import Table

_SAME_AREA = 0.1
"""Populations that differ by no more than this share are taken as those of one area."""


@dataclass(frozen=True)
class Past:
    observed: Observed
    """It keeps the regions that the run leaves out, since they lend their age patterns."""
    regions: np.ndarray
    """The positions of the run's regions in it, or its one position."""
    entry_scale: Array | None
    """Where its people are not the run's: each of the run's groups as a multiple of them."""


def observed_counts(request: ComponentRequest, inputs: Inputs) -> ObservedCounts | None:
    if request.observed is None:
        return None
    read = read_counts(inputs.tables(request.observed, "observed"), inputs)
    if read.ages.start > 0 or read.ages[-1] < read.axes["age"][-1]:
        message = "A run needs the observed population from age 0 to an open group."
        raise InputError(message, table="observed", column="age")
    for dimension in ("nationality", "sex"):
        if len(read.axes[dimension]) == 1 or "sex" not in read.axes:
            needed = "sex" if "sex" not in read.axes else dimension
            message = f"A run needs the observed population of either {needed}."
            raise InputError(message, table="observed", column=needed)
    return without_empty_regions(read, inputs)


def base_table(request: ComponentRequest, read: ObservedCounts | None, inputs: Inputs) -> Table:
    """The base population, without a year: as given, or else as observed."""
    if request.population is not None:
        table = inputs.table(request.population, "population")
        return base_population(table, request.base_year, inputs)
    if read is None:
        hint = "Give it, or counts in observed."
        raise InputError("This field is required.", hint=hint, field="population")
    if request.regions is not None and "region" not in read.axes:
        raise InputError("observed has no regions.", field="regions")
    if request.regions == "sum":
        read = summed_over_regions(read)
    people = _people(read, request.base_year, inputs)
    frame = to_frame(read.axes.without("year"), {"population": people})
    if isinstance(request.regions, list):
        _positions(request.regions, read.axes, "regions")
        frame = frame[frame["region"].isin(request.regions)]
    return Table(frame, "observed")


def past_of(
    read: ObservedCounts, request: ComponentRequest, given: HypothesisTables, base: Array
) -> Past:
    axes, inputs = given.axes, given.inputs
    read = _with_cells_of(_until(read, request.base_year, inputs), axes)
    regions = np.zeros(1, dtype=int)
    is_whole = len(read.axes["region"]) < 2 and [*read.axes["region"]] != [*axes["region"]]
    if "region" in axes and not is_whole:
        regions = _positions(list(axes["region"]), read.axes, "population")
    read = _with_moves_settled(read, given)
    if "region" not in axes:
        read = summed_over_regions(read)
    observed = expose(read, inputs, assume_pattern=True)

    stocks = (people for column in STOCKS[::-1] for people in read.counts.get(column, [])[::-1])
    then = next(people for people in stocks if not np.isnan(people).any())[regions]
    then, now = (people.sum(axis=-1, keepdims=True) for people in (then, base[0]))
    is_same = abs(now.sum() - then.sum()) <= _SAME_AREA * then.sum()
    if then.shape == now.shape and (is_same or ("region" in axes and not is_whole)):
        return Past(observed, regions, None)
    inputs.notice(
        "observed_elsewhere",
        f"observed is about {then.sum():,.0f} people, and the run about {now.sum():,.0f} in its "
        "own groups. Each group takes the observed rates, and as many entries per person.",
    )
    return Past(observed, regions, ratio(now, then))


def _people(read: ObservedCounts, year: int, inputs: Inputs) -> Array:
    """The population at the end of a year, which may be that at the start of the next."""
    years = list(read.axes["year"]) or [year]
    stocks = {
        (column, observed_year): people
        for column in STOCKS
        for observed_year, people in zip(years, read.counts.get(column, []), strict=False)
        if not np.isnan(people).any()
    }
    if ("population", year) in stocks:
        return stocks["population", year]
    if ("population_start", year + 1) in stocks:
        # The two oldest ages come as one, and are one again after a year.
        people = np.roll(stocks["population_start", year + 1], -1, axis=-1)
        later = stocks.get(("population", year + 1), people)[..., -2:]
        both = people[..., -2].copy()
        people[..., -2] -= both * ratio(later[..., -1], later.sum(axis=-1))
        people[..., -1] = both - people[..., -2]
        message = "The base population is population_start, which does not tell its two oldest "
        inputs.notice("oldest_estimated", message + "ages apart. Projected years are not affected.")
        return people
    ends = sorted({end - (column == "population_start") for column, end in stocks})
    raise InputError(
        f"observed has the population at the end of {name_some(ends)}, but base_year is {year}.",
        hint="Take one of these years, or give population.",
        field="base_year",
        value=year,
    )


def _positions(regions: list[str], axes: Axes, field: str) -> np.ndarray:
    positions = {region: position for position, region in enumerate(axes["region"])}
    if unknown := [region for region in regions if region not in positions]:
        hint = f"It has: {name_some(axes['region'], most=30)}."
        message = f"observed has no region {name_some(unknown)}."
        raise InputError(message, hint=hint, field=field, value=unknown[0])
    return np.array([positions[region] for region in regions])


def _until(read: ObservedCounts, base_year: int, inputs: Inputs) -> ObservedCounts:
    """A projection does not look ahead, unless a count has no other years."""
    known = sum(year <= base_year for year in read.axes["year"])
    if known == len(read.axes["year"]):
        return read
    counts = {column: array[:known] for column, array in read.counts.items()}
    if any(np.isnan(array).all() for array in counts.values()):
        message = f"Some counts begin after {base_year}, so later years were used too."
        inputs.notice("later_years_used", message, "observed")
        return read
    inputs.notice("other_years_unused", f"The years after {base_year} were not used.", "observed")
    return read._replace(axes=read.axes.replace(year=read.axes["year"][:known]), counts=counts)


def _with_cells_of(read: ObservedCounts, axes: Axes) -> ObservedCounts:
    """Counts summed to the run's open age, and over nationality if it has none."""
    open_age, highest = axes["age"][-1], read.ages[-1]
    if highest < open_age:
        message = f"The open group of observed starts at {highest}, and the run's at {open_age}."
        raise InputError(message, hint=f"Set open_age to {highest}.", field="open_age")
    counts = {column: pool_ages(array, open_age) for column, array in read.counts.items()}
    cells = read.axes.replace(age=axes["age"])
    if "nationality" not in axes:
        counts = {column: array.sum(axis=2, keepdims=True) for column, array in counts.items()}
        cells = cells.replace(nationality=None)
    return ObservedCounts(cells, counts, range(open_age + 1))


def _with_moves_settled(read: ObservedCounts, given: HypothesisTables) -> ObservedCounts:
    """Observed moves stay within a run that covers all their regions, if they balance by age.

    Otherwise the other end of a move may lie anywhere in the country. Flows for which there are
    hypotheses keep their names, so that these replace them.
    """
    axes, inputs = given.axes, given.inputs
    counts, observed = dict(read.counts), read.axes.shape[1]
    has_moves = not counts.keys().isdisjoint(MOVES)
    flows = MOVES if has_moves else WITH_COUNTRY
    is_replaced = any(RATE_OF[flow] in given for flow in flows)
    if is_replaced and not has_moves:
        return read
    has_one_side = observed > 1 and has_moves and "moves_in" not in counts
    has_leavers = "moves_out" in counts or "move_out_quotient" in given
    is_stated = is_replaced or has_one_side or "net_moves" in given
    if has_moves and has_leavers and is_stated and len(axes["region"]) == observed > 1:
        return read
    is_closed = has_one_side or ((has_moves or observed > 1) and balance(counts, flows, observed))
    if is_closed and (observed == 1 or "region" not in axes):
        message = f"{' and '.join(flows)} cancel out within the whole, and were left out."
        counts = {column: array for column, array in counts.items() if column not in flows}
    elif is_closed and len(axes["region"]) == observed:
        message = f"{' and '.join(flows)} balance, and were taken as moves between the regions."
        counts |= {move: counts.pop(flow) for move, flow in zip(MOVES, flows, strict=True)}
    elif has_moves:
        reason = "The run has only some of the regions" if is_closed else "They do not balance"
        message = f"Moves were taken as arrivals and departures. {reason}."
        counts = as_arrivals_and_departures(counts)
    else:
        return read
    inputs.notice("observed_moves", message, "observed")
    return read._replace(counts=counts)
