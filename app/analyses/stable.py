"""The stable population towards which a stored run's rates lead, beside the run's own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.analyses.renewal import RunRates
from app.calculators.inputs import Inputs
from app.calculators.stable_populations import (
    rates_and_indices,
    row_ages,
    share_columns,
    share_rows,
)
from app.demography import ratio
from app.demography.stable import FASTEST_GROWTH, StablePopulation, distance
from app.faults import InputError, TooLarge, name_some
from app.runs.view import resolve
from app.schemas.base import Row
from app.schemas.selection import Filters, Selection
from app.schemas.stable_populations import (
    StableComparison,
    StablePopulationRequest,
    StablePopulationResponse,
)
from app.storage.models import RunRecord
from app.tables.arrays import Array
from app.tables.layout import Layout

MAX_COMPARISONS = 1000


@dataclass(frozen=True)
class _Moment:
    """A year of a run. Arrays have the axes (sex, age), in the groups of its results."""

    stable: StablePopulation
    counts: dict[str, Array]
    figures: dict[str, float]

    def columns(self, layout: Layout, ages: Array, size: float) -> dict[str, Array]:
        people = self.counts["population"]
        projected = np.add.reduceat(people, np.searchsorted(layout.axes["age"], ages), axis=-1)
        return share_columns(self.stable, ages, size) | {
            "projected_share": projected / people.sum()
        }


def stable_population_of_run(
    request: StablePopulationRequest, inputs: Inputs
) -> StablePopulationResponse:
    assert request.run is not None
    run = inputs.run(request.run, "run")
    layout = Layout.from_json(run.layout)
    year = layout.axes["year"][-1] if request.year is None else request.year
    labels = {name: getattr(request, name) for name in ("scenario", "region", "sex")}
    selection = Selection(year=[str(year)], **{n: [v] for n, v in labels.items() if v is not None})
    view = resolve(selection, layout)
    if len(view.axes["scenario"]) > 1:
        hint = f"Choose one of: {name_some(view.axes['scenario'])}."
        raise InputError("The run has several scenarios.", hint=hint, field="scenario")
    sexes = slice(view.picked["sex"][0], view.picked["sex"][-1] + 1)
    moment = _moment(RunRates(run, selection.region, inputs), layout, request.scenario, year, sexes)
    ages = row_ages(_ages(layout), request.age_groups)
    if not np.isin(ages, _ages(layout)).all():
        hint = f"Its groups start at {name_some(layout.axes['age'], most=4)}."
        raise InputError("A run's age groups cannot be split.", hint=hint, field="age_groups")
    columns = moment.columns(layout, ages, request.size or moment.figures["stable_equivalent"])
    figures: dict[str, Any] = rates_and_indices(moment.stable) | moment.figures
    return StablePopulationResponse(
        rows=share_rows({"sex": view.axes["sex"] or None}, ages, columns, _end(layout)),
        age_definition="reached",
        notices=inputs.notices,
        year=year,
        **figures,
    )


def stable_comparison(run: RunRecord, filters: Filters, inputs: Inputs) -> StableComparison:
    """Each year at whose end a step ends, or each year that the filters name."""
    layout = Layout.from_json(run.layout)
    axes = resolve(Selection.of(filters), layout).axes
    rates = RunRates(run, filters.region, inputs)
    years = [y for y in axes["year"] if filters.year or (y - run.base_year) % rates.step == 0]
    scenarios = axes["scenario"] or [None]
    if len(years) * len(scenarios) > MAX_COMPARISONS:
        message = f"At most {MAX_COMPARISONS:,} years and scenarios can be compared at once."
        raise TooLarge(message, hint="Filter by year or scenario.")
    rows: list[Row] = []
    steps: list[Row] = []
    for scenario in scenarios:
        for year in years:
            moment = _moment(rates, layout, scenario, year, slice(None))
            cell: Row = {"year": year} if scenario is None else {"scenario": scenario, "year": year}
            columns = moment.columns(layout, _ages(layout), 1)
            del columns["population"]
            shares = share_rows({"sex": axes["sex"] or None}, _ages(layout), columns, _end(layout))
            rows += [cell | row for row in shares]
            steps.append(cell | _summary(moment, rates.step))
    return StableComparison(
        rows=rows, age_definition="reached", notices=inputs.notices, steps=steps
    )


def _ages(layout: Layout) -> Array:
    return np.array(layout.axes["age"], dtype=float)


def _end(layout: Layout) -> float:
    return np.inf if layout.last_age_end is None else layout.last_age_end + 1


def _moment(
    rates: RunRates, layout: Layout, scenario: str | None, year: int, sexes: slice
) -> _Moment:
    renewal = rates.in_year(scenario, year)
    growth_rate = renewal.intrinsic_growth()
    if growth_rate is None:
        raise InputError(
            f"The rates of {year} lead to no stable population that changes by less than "
            f"{FASTEST_GROWTH} a year and shrinks more slowly than its open group dies out.",
            hint="Check the run's fertility, and the mortality of its open group.",
            field="year",
            value=year,
        )
    counts = {name: array[0, 0] for name, array in rates.counts(scenario, year).items()}
    size = counts["population"][sexes].sum()
    if not size > 1e-9 or np.isnan(counts["population"]).any():
        message = f"The population of {year} is empty, or not known at every age."
        raise InputError(message, hint="Choose another year or region.", field="year", value=year)

    # Where the run computes single ages but reports groups, these are split as the stable ones are.
    starts = np.searchsorted(renewal.grid.ages, layout.axes["age"])
    group = np.searchsorted(starts, np.arange(renewal.grid.size), side="right") - 1
    within = renewal.stable_population(growth_rate, slice(None)).shares + 1e-100
    people = within * ratio(counts["population"], np.add.reduceat(within, starts, -1))[:, group]

    stable = renewal.stable_population(growth_rate, sexes)
    figures = {
        "gross_reproduction_rate": renewal.gross_reproduction,
        "net_reproduction_rate": renewal.net_reproduction,
        "stable_equivalent": float(renewal.stable_equivalent(people, growth_rate)[sexes].sum()),
        "distance": distance(stable.shares, people[sexes] / size),
        "momentum": float(renewal.stationary_equivalent(people)[sexes].sum() / size),
    }
    return _Moment(stable, {name: array[sexes] for name, array in counts.items()}, figures)


def _summary(moment: _Moment, step: int) -> Row:
    totals = {name: float(array.sum()) for name, array in moment.counts.items()}
    person_years = step * (totals["population_start"] + totals["population"]) / 2
    projected = {
        f"projected_{event}_rate": totals[f"{event}s"] / person_years
        for event in ("birth", "death")
    }
    return {
        "population": totals["population"],
        **{name: rate if np.isfinite(rate) else None for name, rate in projected.items()},
        "birth_rate": moment.stable.birth_rate,
        "death_rate": moment.stable.death_rate,
        "growth_rate": moment.stable.growth_rate,
        **moment.figures,
    }
