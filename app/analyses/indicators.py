"""Demographic indicators of a stored run, computed back from its counts."""

from collections.abc import Callable, Collection
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import BaseModel

from app.analyses.year_flags import with_year_flags
from app.demography import Rates, indicators, period_indicators, quotients, structure
from app.demography.structure import per
from app.faults import InputError
from app.runs.reader import Block, ResultReader
from app.runs.view import choose, resolve
from app.schemas.component import FertileAges
from app.schemas.indicators import IndicatorSelection
from app.schemas.selection import Selection
from app.storage import Store
from app.storage.models import RunRecord
from app.tables.arrays import Array, to_frame
from app.tables.layout import Layout

_ABROAD = {"immigrants": 1, "emigrants": -1}
_COUNTRY = {"arrivals": 1, "departures": -1, "moves_in": 1, "moves_out": -1}
_MIGRATION = _ABROAD | _COUNTRY | {"net_migration": 1}
_NATURAL = {"births": 1, "deaths": -1}


class _Method(BaseModel):
    """What the counts of a run mean, from its request."""

    method: str
    step: int = 1
    fertile_ages: FertileAges = FertileAges()
    migrant_mortality: bool = True
    sex_ratio_at_birth: float


class IndicatorReader:
    """One row per scenario, year and group of `by`. What cannot be known is NaN."""

    def __init__(self, store: Store, run: RunRecord, selection: IndicatorSelection) -> None:
        layout = Layout.from_json(run.layout)
        self.names = choose(selection.indicators, list(INDICATORS), "indicators")
        stop = np.inf if layout.last_age_end is None else layout.last_age_end + 1
        self.bounds = np.array([*layout.axes["age"], stop], dtype=float)
        self.kept = _kept(selection, layout)
        self.method = _Method.model_validate_json(store.runs.request(run.id))
        detail = [d for d in ("nationality", "sex", "age") if d in layout.axes]
        cells = Selection(**selection.model_dump(include=_FILTERS), by=[*self.kept, *detail])
        needed = {"population", *(c for name in self.names for c in INDICATORS[name].counts)}
        self._reader = ResultReader(store, run, cells, [c for c in layout.counts if c in needed])

    def frames(self) -> list[Callable[[], pd.DataFrame]]:
        return [partial(self._frame, read) for read in self._reader.blocks(wide=True)]

    def frame(self) -> pd.DataFrame:
        """All rows at once. Only the cells of one part are in memory at a time."""
        return pd.concat([read() for read in self.frames()], ignore_index=True)

    def _frame(self, read: Callable[[], Block]) -> pd.DataFrame:
        block = read()
        groups = _Groups(block, self)
        columns = {name: INDICATORS[name].of(groups) for name in self.names}
        frame = to_frame(block.axes.keep(self.kept).without("age"), columns)
        return with_year_flags(frame, self._reader.layout)


class _Groups:
    """A block's counts for the groups that rows stand for, by age."""

    def __init__(self, block: Block, reader: IndicatorReader) -> None:
        self.block = block
        self.kept: frozenset[str] = reader.kept
        self.method: _Method = reader.method
        self.bounds: Array = reader.bounds
        self._sums: dict[tuple[str, ...], Array] = {}

    def by_age(self, count: str, **only: str) -> Array:
        """A count summed over what is not kept. `only` names a sex or a nationality to count."""
        key = (count, *only.values())
        if key not in self._sums:
            block = self.block
            cells = block.counts.get(count, np.full(block.axes.shape, np.nan))
            if block.complete is not None:
                cells = np.where(block.complete == 1, cells, np.nan)
            for axis, dimension in ((-3, "nationality"), (-2, "sex")):
                if dimension in only:
                    counted = [label == only[dimension] for label in block.axes[dimension]]
                    cells = cells * np.reshape(counted or np.nan, (-1, *[1] * (-1 - axis)))
                if dimension not in self.kept:
                    cells = cells.sum(axis, keepdims=True)
            self._sums[key] = cells
        return self._sums[key]

    def total(self, count: str, first: int = 0, stop: float = np.inf, **only: str) -> Array:
        return structure.aged(self.by_age(count, **only), self.bounds, first, stop)

    def net(self, signs: dict[str, int]) -> Array:
        """Entries minus exits, of those flows that the run has."""
        flows = [count for count in signs if count in self.block.counts] or list(signs)
        return np.sum([signs[count] * self.total(count) for count in flows], axis=0)

    def growth(self) -> Array:
        return self.total("population") - self.total("population_start")

    def rate(self, events: Array) -> Array:
        start, end = self.total("population_start"), self.total("population")
        return structure.crude_rate(events, start, end, self.method.step)

    def share(self, first: int = 0, stop: float = np.inf, **only: str) -> Array:
        return per(self.total("population", first, stop, **only), self.total("population"))

    def dependency(self, first: int, stop: float = np.inf) -> Array:
        return per(self.total("population", first, stop), self.total("population", 20, 65))

    @cached_property
    def fertility(self) -> tuple[Rates, Array]:
        """Children per woman at each age, and the mothers' mean ages there."""
        start, end = (self.by_age(count, sex="f") for count in ("population_start", "population"))
        births, fertile = self.by_age("births_by_mother"), self.method.fertile_ages
        return period_indicators.fertility(
            births, (start + end) / 2, self.bounds, self.method.step, (fertile.first, fertile.last)
        )

    def total_fertility(self) -> Array:
        """Unknown if the run's rates count daughters only."""
        children = indicators.total_fertility(self.fertility[0])
        return children if self.method.sex_ratio_at_birth else children * np.nan

    def life_expectancy(self, age: int) -> Array:
        cohorts = self.by_age("population_start") + self.by_age("births")
        deaths, end = self.by_age("deaths"), self.by_age("population")
        if self.method.method == "component":
            at_risk = quotients.at_risk_of_dying(cohorts, end, deaths)
            return period_indicators.life_expectancy(deaths, at_risk, age)
        at_risk = (cohorts + end + deaths) / 2
        if not self.method.migrant_mortality and "accumulated_migrants" in self.block.counts:
            at_risk = end - self.by_age("accumulated_migrants") + deaths
        return period_indicators.life_expectancy_in_steps(
            deaths, at_risk, self.bounds, self.method.step, age
        )


class Indicator(NamedTuple):
    counts: Collection[str]
    """What it reads beside `population`."""
    of: Callable[[_Groups], Array]


_FERTILITY = ("population_start", "births_by_mother")
_MORTALITY = ("population_start", "births", "deaths", "accumulated_migrants")
_FILTERS = {"scenario", "year", "region", "nationality", "sex", "include_base"}


def _rate_of(signs: dict[str, int]) -> Indicator:
    return Indicator(("population_start", *signs), lambda g: g.rate(g.net(signs)))


INDICATORS = {
    "population": Indicator((), lambda g: g.by_age("population").sum(axis=-1)),
    "growth": Indicator(("population_start",), _Groups.growth),
    "growth_rate": Indicator(("population_start",), lambda g: g.rate(g.growth())),
    "birth_rate": _rate_of({"births": 1}),
    "death_rate": _rate_of({"deaths": 1}),
    "natural_growth_rate": _rate_of(_NATURAL),
    "net_migration_rate": _rate_of(_MIGRATION),
    "net_migration": Indicator(_MIGRATION, lambda g: g.net(_MIGRATION)),
    "net_international_migration": Indicator(_ABROAD, lambda g: g.net(_ABROAD)),
    "net_internal_migration": Indicator(_COUNTRY, lambda g: g.net(_COUNTRY)),
    "total_fertility": Indicator(_FERTILITY, _Groups.total_fertility),
    "mean_age_at_childbearing": Indicator(
        _FERTILITY, lambda g: indicators.mean_age_at_childbearing(*g.fertility)
    ),
    "life_expectancy_0": Indicator(_MORTALITY, lambda g: g.life_expectancy(0)),
    "life_expectancy_65": Indicator(_MORTALITY, lambda g: g.life_expectancy(65)),
    "median_age": Indicator((), lambda g: structure.median_age(g.by_age("population"), g.bounds)),
    "share_under_20": Indicator((), lambda g: g.share(0, 20)),
    "share_65_plus": Indicator((), lambda g: g.share(65)),
    "share_80_plus": Indicator((), lambda g: g.share(80)),
    "youth_dependency_ratio": Indicator((), lambda g: g.dependency(0, 20)),
    "old_age_dependency_ratio": Indicator((), lambda g: g.dependency(65)),
    "total_dependency_ratio": Indicator((), lambda g: g.dependency(0, 20) + g.dependency(65)),
    "share_foreign": Indicator((), lambda g: g.share(nationality="foreign")),
}


def _kept(selection: IndicatorSelection, layout: Layout) -> frozenset[str]:
    by = selection.by or ["region" if "region" in layout.axes else "year"]
    kept = resolve(Selection(by=by), layout).kept
    if "age" in kept:
        raise InputError(
            "An indicator sums up all ages.",
            hint="For counts by age, ask for the run's results.",
            field="by",
            value="age",
        )
    return kept
