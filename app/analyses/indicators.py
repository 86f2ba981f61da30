"""Demographic indicators of a stored run, computed back from its counts."""

from collections.abc import Callable, Collection
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pydantic_core

from app.demography import indicators, period_indicators, quotients, structure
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
_COUNTRY = {"arrivals": 1, "departures": -1}
_MIGRATION = _ABROAD | _COUNTRY | {"moves_in": 1, "moves_out": -1, "net_migration": 1}
_NATURAL = {"births": 1, "deaths": -1}


class IndicatorReader:
    """One row per scenario, year and group of `by`. What cannot be known is NaN."""

    def __init__(self, store: Store, run: RunRecord, selection: IndicatorSelection) -> None:
        self.layout = layout = Layout.from_json(run.layout)
        self.names = choose(selection.indicators, list(INDICATORS), "indicators")
        self.bounds = age_bounds(layout)
        self.kept = _kept(selection, layout)
        self._store, self._run = store, run
        detail = [d for d in ("nationality", "sex", "age") if d in layout.axes]
        cells = Selection(**selection.model_dump(include=_FILTERS), by=[*self.kept, *detail])
        needed = {"population", *(c for name in self.names for c in INDICATORS[name].counts)}
        self._reader = ResultReader(store, run, cells, [c for c in layout.counts if c in needed])

    def frames(self) -> list[Callable[[], pd.DataFrame]]:
        return [partial(self._frame, read) for read in self._reader.blocks()]

    def frame(self) -> pd.DataFrame:
        """All rows at once. Only one block of cells is in memory at a time."""
        return pd.concat([read() for read in self.frames()], ignore_index=True)

    @cached_property
    def fertile_ages(self) -> slice:
        request = pydantic_core.from_json(self._store.runs.request(self._run.id))
        ages = FertileAges(**request.get("fertile_ages") or {})
        return slice(ages.first, ages.last + 1)

    def _frame(self, read: Callable[[], Block]) -> pd.DataFrame:
        block = read()
        groups = _Groups(block, self)
        columns = {name: INDICATORS[name].of(groups) for name in self.names}
        return to_frame(block.axes.keep(self.kept).without("age"), columns)


class _Groups:
    """A block's counts for the groups that rows stand for, by age."""

    def __init__(self, block: Block, reader: IndicatorReader) -> None:
        self.block = block
        self.reader = reader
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
                if dimension not in self.reader.kept:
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
        return structure.crude_rate(
            events, self.total("population_start"), self.total("population")
        )

    def share(self, first: int = 0, stop: float = np.inf, **only: str) -> Array:
        return per(self.total("population", first, stop, **only), self.total("population"))

    def dependency(self, first: int, stop: float = np.inf) -> Array:
        return per(self.total("population", first, stop), self.total("population", 20, 65))

    @cached_property
    def fertility(self) -> tuple[Array, Array]:
        """The rates of the fertile ages, and those ages."""
        fertile = self.reader.fertile_ages
        start, end = (self.by_age(count, sex="f") for count in ("population_start", "population"))
        rates = per(self.by_age("births_by_mother"), (start + end) / 2)
        if fertile.stop >= len(self.bounds) - 1:
            return np.full(rates.shape, np.nan), self.bounds[:-1]
        return rates[..., fertile], self.bounds[fertile]

    def life_expectancy(self, age: int) -> Array:
        cohorts = self.by_age("population_start") + self.by_age("births")
        deaths = self.by_age("deaths")
        at_risk = quotients.at_risk_of_dying(cohorts, self.by_age("population"), deaths)
        return period_indicators.life_expectancy(deaths, at_risk, age)


class Indicator(NamedTuple):
    counts: Collection[str]
    """What it reads beside `population`."""
    of: Callable[[_Groups], Array]


_FERTILITY = ("population_start", "births_by_mother")
_MORTALITY = ("population_start", "births", "deaths")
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
    "total_fertility": Indicator(_FERTILITY, lambda g: indicators.total_fertility(g.fertility[0])),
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


def age_bounds(layout: Layout) -> Array:
    """The exact ages between a run's groups; the last is infinite if its group is open."""
    stop = np.inf if layout.last_age_end is None else layout.last_age_end + 1
    return np.array([*layout.axes["age"], stop], dtype=float)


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
