"""A survival-ratio run in arrays, and its steps one after the other."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from app.demography import survival_ratio
from app.demography.component import DUST
from app.demography.survival_ratio import AgeGrid, Flows, Hypotheses, People
from app.faults import InputError, name_cell
from app.runs.plan import Output
from app.runs.survival_ratio.migration import SharedTotals
from app.runs.survival_ratio.population import groups_of
from app.schemas.survival_ratio import SurvivalRatioRequest
from app.tables.arrays import Array, Axes
from app.tables.layout import Layout

Counts = dict[str, Array]
_BALANCE = ("population_start", "births", "deaths", "net_migration", "population")
_TOO_MANY = 1e30


@dataclass(frozen=True)
class SurvivalRatioPlan:
    request: SurvivalRatioRequest
    axes: Axes
    """(scenario, year, region, nationality, sex, age), with the years in which steps end."""
    grid: AgeGrid
    """The ages that are computed. They are single where a step is shorter than a group."""
    base: Array
    """The base population, on the axes without the year."""
    base_error: Array | None
    """Its probable error in persons."""
    hypotheses: Mapping[str, Array]
    """Fields of `Hypotheses`, on all six axes, with the grid's cohorts in place of the ages."""
    shared_totals: SharedTotals | None
    """Net migration that is given as totals. `hypotheses_at` shares it out."""
    observed: Mapping[int, Array]
    has_births: bool
    stocks: tuple[str, ...]
    """The counts that are reported beside `population`: its origins and its probable error."""

    @property
    def years(self) -> list[int]:
        """The years of the result."""
        first, last = self.request.base_year, self.request.last_year
        if self.request.interpolate:
            return list(range(first, last + 1))
        return sorted([first, *self.axes["year"], *self.observed])

    @property
    def layout(self) -> Layout:
        years, groups = self.years, groups_of(self.axes)
        computed = {years[0], *self.axes["year"], *self.observed}
        flags = {}
        if self.request.interpolate:
            flags["interpolated"] = [year not in computed for year in years]
        if self.observed:
            flags["observed"] = [year in self.observed for year in years]
        ratios = self.hypotheses["survival_ratio"]
        partial = [self.grid.by_age_reached(ratios), *self.observed.values()]
        has_error = "probable_error" in self.stocks
        return Layout(
            self.axes.replace(year=years),
            (*_BALANCE, *["births_by_mother"] * self.has_births, *self.stocks),
            last_age_end=None if self.grid.is_open else groups[-1] + groups.step - 1,
            has_unknown_cells=not self.has_births or any(np.isnan(a).any() for a in partial),
            year_flags=flags,
            percentages={"probable_error_percent": "probable_error"} if has_error else {},
        )

    @property
    def work(self) -> int:
        return self.axes.replace(year=self.years, age=range(self.grid.cohorts)).size

    @property
    def birth_shares(self) -> Array | None:
        """The share of each sex among the births; None in a run without fertility."""
        if not self.has_births:
            return None
        sexes = len(self.axes["sex"])
        return survival_ratio.shares_at_birth(self.request.sex_ratio_at_birth, sexes)

    def compute(self, output: Output) -> None:
        for scenario in range(len(self.base)):
            before = self._stocks_of(self._base_people(scenario))
            output.year(before)
            for year, (people, flows) in zip(self.axes["year"], self.steps(scenario), strict=True):
                after = self._in_groups(self._stocks_of(people))
                for counts in self._between(before, after, scenario, year):
                    output.year(counts)
                known = ~np.isnan(after["population"])
                balance = self._in_groups(flows._asdict())
                output.year(after | {n: np.where(known, a, np.nan) for n, a in balance.items()})
                before = after

    def steps(self, scenario: int) -> Iterator[tuple[People, Flows]]:
        """The end of each step of a scenario, on the ages of `grid`."""
        people = self._on_grid(self._base_people(scenario), scenario)
        for step in range(len(self.axes["year"])):
            given = self.hypotheses_at(scenario, step)
            people, flows = survival_ratio.project_step(
                people, given, self.grid, self.birth_shares, self.request.migrant_mortality
            )
            self._check(people, scenario, step)
            yield people, flows

    def hypotheses_at(self, scenario: int, step: int) -> Hypotheses:
        """The hypotheses at a position on the first two axes."""

        def at(array: Array) -> Array:
            return array[scenario % len(array), step % array.shape[1]]

        given = {name: at(array) for name, array in self.hypotheses.items()}
        given["migration_error"] = np.zeros(1)
        if self.shared_totals is not None:
            totals, errors, shares = self.shared_totals
            given["net_migration"] = (at(totals) * at(shares)).sum(axis=0)
            if errors is not None:
                given["migration_error"] = (at(errors) * at(shares)).sum(axis=0)
        return Hypotheses(**given)

    def _base_people(self, scenario: int) -> People:
        base = self.base[scenario]
        error = np.zeros_like(base) if self.base_error is None else self.base_error[scenario]
        return People.of_base(base, error)

    def _on_grid(self, people: People, scenario: int) -> People:
        """Groups that a step would straddle are split by the mortality of the first step."""
        grid, width = self.grid, groups_of(self.axes).step
        if width == grid.width:
            return people
        closed = grid.size // width
        ratios = self.hypotheses_at(scenario, 0).survival_ratio[..., 1 : 1 + closed * width]
        ratios = np.nan_to_num(ratios, nan=1.0)

        def split(groups: Array) -> Array:
            singles = survival_ratio.split_groups(groups[..., :closed], ratios, width)
            return np.concatenate([singles, groups[..., closed:]], axis=-1)

        return People(*map(split, people))

    def _in_groups(self, counts: Counts) -> Counts:
        starts = np.searchsorted(self.grid.ages, self.axes["age"])
        if len(starts) == self.grid.size:
            return counts
        return {name: np.add.reduceat(array, starts, axis=-1) for name, array in counts.items()}

    def _stocks_of(self, people: People) -> Counts:
        population = np.maximum(people.population, 0)
        unknown = np.isnan(population)
        stocks = {name: np.where(unknown, np.nan, getattr(people, name)) for name in self.stocks}
        return {"population": population, **stocks}

    def _between(self, before: Counts, after: Counts, scenario: int, end: int) -> Iterator[Counts]:
        """The years inside the step that ends in `end`. They have no flows."""
        start = end - self.grid.step
        for year in range(start + 1, end):
            if year in self.observed:
                yield {"population": self.observed[year][scenario]}
            elif self.request.interpolate:
                share = (year - start) / self.grid.step
                yield {n: survival_ratio.between(before[n], after[n], share) for n in after}

    def _check(self, people: People, scenario: int, step: int) -> None:
        """Refuse a population below zero, or beyond any that could be meant."""
        population = people.population
        dust = DUST * (1 + np.abs(people.accumulated_migrants) / 1000)
        largest = np.maximum(np.abs(people.accumulated_migrants), population)
        if not (wrong := (population < -dust) | (largest > _TOO_MANY)).any():
            return
        index = np.unravel_index(wrong.argmax(), wrong.shape)
        cell = self.axes.replace(age=self.grid.ages).cell((scenario, step, *index))
        hint = "Lower the fertility or the net migration."
        if population[index] < 0:
            hint = "More people leave than are there: check the net migration."
        raise InputError(
            f"The hypotheses take the population to {population[index]:.6g} in {name_cell(cell)}.",
            hint=hint,
            cell=cell,
            value=population[index],
        )
