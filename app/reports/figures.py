"""The numbers of a report, each read when it is first needed.

Arrays start with the axes (scenario, year). NaN is unknown, and so is any sum that lacks a cell.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from app.analyses.indicators import IndicatorReader
from app.demography import structure
from app.faults import InputError
from app.runs.reader import ResultReader
from app.runs.view import choose
from app.schemas.indicators import IndicatorSelection
from app.schemas.selection import Selection
from app.storage import Store
from app.storage.models import RunRecord
from app.tables.arrays import Array
from app.tables.layout import Layout

MAX_SCENARIOS = 7
MAX_YEARS_BY_AGE = 61
CELLS_READ = 7_000_000
"""What needs ages is read for fewer years where all would be more cells than this."""

_REFERENCE = (
    "ref",
    "réf",
    "rif",
    "base",
    "basis",
    "medi",
    "mitt",
    "moyen",
    "central",
    "a-00",
    "ar-00",
)
_MIGRATION = {
    "abroad": {"immigrants": 1, "emigrants": -1},
    "country": {"arrivals": 1, "departures": -1},
    "moves": {"moves_in": 1, "moves_out": -1},
    "net_migration": {"net_migration": 1},
}
_FLOWS = {"births": {"births": 1}, "deaths": {"deaths": 1}, **_MIGRATION}
_SCHOOL_AGES = [(0, 4, 12, 15, 20), (0, 5, 10, 15, 20), (0, 10, 20), (0, 15, 20), (0, 20)]


class Ages(NamedTuple):
    """From one exact age to another, which is infinite for an open group."""

    first: float
    stop: float = math.inf


def round_years(years: Sequence[int], most: int) -> list[int]:
    """The first and the last year, and evenly spaced ones between, as many as `most` allows."""
    first, last = years[0], years[-1]
    for step in (1, 2, 5, 10, 20, 50, 100, 200):
        is_even = (last - first) % step == 0 or all(year % 5 for year in years)
        inner = [year for year in years if (year - first * is_even) % step == 0]
        if len(taken := sorted({first, *inner, last})) <= most:
            return taken
    return sorted({first, last})


class Figures:
    """A run's figures for the sum of some regions (by default all), with one scenario in focus."""

    def __init__(
        self,
        store: Store,
        run: RunRecord,
        scenario: str | None = None,
        region: Sequence[str] = (),
        *,
        every_scenario: bool = False,
    ) -> None:
        self.store, self.run = store, run
        self.layout = Layout.from_json(run.layout)
        self.axes = axes = self.layout.axes
        end = self.layout.last_age_end
        self.bounds = np.array([*axes["age"], math.inf if end is None else end + 1], dtype=float)
        self.regions = choose(region, axes["region"], "region")
        self.region_filter = self.regions if len(self.regions) < len(axes["region"]) else []
        asked = choose([scenario], axes["scenario"], "scenario") if scenario is not None else []
        if len(asked) > 1:
            hint = "Name one; the others are shown beside it."
            message = "One scenario is shown in detail."
            raise InputError(message, hint=hint, field="scenario", value=scenario)
        usual = [name for name in axes["scenario"] if name.casefold().startswith(_REFERENCE)]
        self._preferred = [*asked, *usual][:1]
        ranked = list(dict.fromkeys([*self._preferred, *axes["scenario"]]))
        shown = set(ranked if every_scenario else ranked[:MAX_SCENARIOS])
        self.scenarios: list[str] = [name for name in axes["scenario"] if name in shown]

    @cached_property
    def focus(self) -> int:
        """The scenario asked for, else the one called reference, else the one that ends midmost."""
        if self._preferred:
            return self.scenarios.index(self._preferred[0])
        return int(np.argsort(self.total[:, -1])[(len(self.total) - 1) // 2])

    @property
    def focus_name(self) -> str | None:
        return self.scenarios[self.focus] if self.scenarios else None

    @cached_property
    def age_years(self) -> list[int]:
        """The years of `by_age`."""
        return self._affordable(self.axes["year"], CELLS_READ)

    @cached_property
    def by_age(self) -> Array:
        """People by scenario, year of `age_years`, sex and age."""
        return self.people_by_age(self.age_years)

    def people_by_age(self, years: Sequence[int], **more: Any) -> Array:
        by = [dimension for dimension in ("sex", "age") if dimension in self.axes]
        return self._read(["population"], by=by, year=years, **more)["population"][:, :, 0, 0]

    @cached_property
    def _coverage(self) -> tuple[Ages, int]:
        """The widest range of ages that stays known, and the last year in which any is."""
        everyone = Ages(self.bounds[0], self.bounds[-1]), self.axes["year"][-1]
        if not self.layout.has_unknown_cells:
            return everyone
        known = np.logical_and.accumulate(~np.isnan(self.by_age).any(axis=(0, 2)), axis=0)
        last = int(known.any(axis=1).sum()) - 1
        if last < 1:
            return everyone
        starts, stops = np.flatnonzero(np.diff(known[last], prepend=0, append=0)).reshape(-1, 2).T
        widest = (stops - starts).argmax()
        return Ages(self.bounds[starts[widest]], self.bounds[stops[widest]]), self.age_years[last]

    @property
    def ages(self) -> Ages:
        """The ages that totals cover."""
        return self._coverage[0]

    @property
    def years(self) -> list[int]:
        """The years of totals, from the base year on."""
        return [year for year in self.axes["year"] if year <= self._coverage[1]]

    @cached_property
    def total(self) -> Array:
        return self.totals["population"]

    @cached_property
    def last_totals(self) -> Array:
        """The last total of every scenario that has one, shown or not."""
        last = self._read(
            ["population"], by=["year"], year=self.years[-1:], scenario=[], **self._covered
        )["population"]
        return last[np.isfinite(last)]

    @cached_property
    def flows(self) -> dict[str, Array]:
        """Births, deaths and the nets of migration that occur, by the year that ends a step."""
        flows = {}
        for name, signs in _FLOWS.items():
            if signs.keys() <= self.totals.keys():
                flow = np.sum([sign * self.totals[count] for count, sign in signs.items()], axis=0)
                if (np.abs(flow) > 1e-6).any():
                    flows[name] = flow
        return flows

    @property
    def net_migration(self) -> Array | None:
        nets = [flow for name, flow in self.flows.items() if name in _MIGRATION]
        return np.sum(nets, axis=0) if nets else None

    @property
    def step_ends(self) -> list[int]:
        """The years that were projected, as against those interpolated or observed."""
        flags = self.layout.year_flags.values()
        years = enumerate(self.axes["year"])
        return [year for i, year in years if i and not any(flag[i] for flag in flags)]

    @property
    def step(self) -> int:
        """The number of years that a flow covers."""
        return self.step_ends[0] - self.run.base_year

    def aged(self, ages: Ages) -> Array:
        """People of some ages, by scenario and year of `age_years`."""
        return structure.aged(self.by_age.sum(axis=2), self.bounds, *ages)

    @property
    def school_ages(self) -> list[Ages]:
        """The stages of school, or the closest that the run's age groups allow."""
        # Best of all are groups within the ages that stay known.
        for first, cuts in itertools.product((self.ages.first, self.bounds[0]), _SCHOOL_AGES):
            inside = sorted({min(max(cut, first), self.bounds[-1]) for cut in cuts})
            if set(inside) <= set(self.bounds) and (groups := self._known(inside)):
                return groups
        return []

    @property
    def old_ages(self) -> list[Ages]:
        cuts = [cut for cut in (65, 80) if cut in self.bounds[:-1]]
        return self._known([*cuts, self.bounds[-1]])

    @cached_property
    def by_region(self) -> Array:
        """People of the scenario in focus, by first and last year and by region."""
        ends = [self.years[0], self.years[-1]]
        read = self._read(["population"], by=["region"], year=ends, **self.focused, **self._covered)
        return read["population"].reshape(2, -1)

    def of_first_and_last_year(self, indicators: Sequence[str]) -> pd.DataFrame:
        """Indicators of the scenario in focus."""
        ends = [self.years[0], self.years[-1]]
        return self._indicators(indicators, by=["year"], year=ends, **self.focused)

    @cached_property
    def hypotheses(self) -> pd.DataFrame:
        """What the hypotheses amount to, by scenario and year, computed back from the result."""
        years = self._affordable(self.step_ends, CELLS_READ // 3)
        names = ["total_fertility", "life_expectancy_0", "life_expectancy_65", "net_migration"]
        rows = self._indicators(names, by=["sex" if "sex" in self.axes else "year"], year=years)
        sexes = {"": rows}
        if "sex" in self.axes:
            sexes = {f"_{sex}": rows[rows["sex"] == sex] for sex in self.axes["sex"]}
        first = next(iter(sexes.values()))
        frame = first[[name for name in ("scenario", "year", "total_fertility") if name in rows]]
        lives = {
            name + suffix: of_sex[name].to_numpy()
            for name in ("life_expectancy_0", "life_expectancy_65")
            for suffix, of_sex in sexes.items()
        }
        net = np.sum([of_sex["net_migration"].to_numpy() for of_sex in sexes.values()], axis=0)
        return frame.assign(**lives, net_migration=net)

    @property
    def focused(self) -> dict[str, Any]:
        return {"scenario": self.scenarios[self.focus :][:1]}

    @property
    def _covered(self) -> dict[str, Any]:
        return {"age": [age for age in self.axes["age"] if self.ages.first <= age < self.ages.stop]}

    @cached_property
    def totals(self) -> dict[str, Array]:
        """The counts that a report uses, summed over the ages that stay known."""
        wanted = {"population", "probable_error", *(c for signs in _FLOWS.values() for c in signs)}
        counts = [count for count in self.layout.counts if count in wanted]
        read = self._read(counts, by=["year"], year=self.years, **self._covered)
        return {count: array.reshape(array.shape[:2]) for count, array in read.items()}

    def selection(self, **selection: Any) -> Selection:
        """A selection within the report's scenarios and regions."""
        return Selection(**self._filters(**selection))

    def _known(self, cuts: Sequence[float]) -> list[Ages]:
        """Those groups between `cuts` that are known in two years at least."""
        groups = map(Ages, cuts, cuts[1:])
        return [ages for ages in groups if np.isfinite(self.aged(ages)[self.focus]).sum() > 1]

    def _affordable(self, years: Sequence[int], cells: int) -> list[int]:
        """As many of the years as can be read by age within a number of cells."""
        scenarios, regions = max(len(self.scenarios), 1), max(len(self.regions), 1)
        each_year = scenarios * regions * math.prod(self.axes.shape[3:])
        return round_years(years, min(cells // each_year, MAX_YEARS_BY_AGE))

    def _filters(self, **selection: Any) -> dict[str, Any]:
        some = self.scenarios if len(self.scenarios) < len(self.axes["scenario"]) else []
        return {"scenario": some, "region": self.region_filter} | selection

    def _read(self, counts: Sequence[str], **selection: Any) -> dict[str, Array]:
        block = ResultReader(self.store, self.run, self.selection(**selection), counts).whole()
        if block.complete is None:
            return block.counts
        return {name: np.where(block.complete == 1, a, np.nan) for name, a in block.counts.items()}

    def _indicators(self, names: Sequence[str], **selection: Any) -> pd.DataFrame:
        chosen = IndicatorSelection(indicators=list(names), **self._filters(**selection))
        return IndicatorReader(self.store, self.run, chosen).frame()
