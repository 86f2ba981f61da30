"""How sure the scenario in focus is: quantiles of its draws, or its probable error."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from app.reports.figures import CELLS_READ, MAX_YEARS_BY_AGE, Ages, Figures, round_years
from app.runs.draws import DrawReader, count_draws
from app.tables.arrays import Array

LEVELS = (0.1, 0.25, 0.75, 0.9)


class Fan(NamedTuple):
    years: list[int]
    edges: Array
    """By edge and year, from the lowest edge to the highest. They pair up from outside in."""


class Intervals:
    """A fan is None where the run has none, or where its draws are too many to read for a page."""

    def __init__(self, figures: Figures) -> None:
        self.figures = figures
        self.draws = count_draws(figures.store, figures.run)

    @cached_property
    def total(self) -> Fan | None:
        figures = self.figures
        if self.draws:
            return self._quantiles(1, by=["year"])
        if "probable_error" not in figures.totals:
            return None
        people, error = (figures.totals[c][figures.focus] for c in ("population", "probable_error"))
        if not (error > 0).any():
            return None
        return Fan(figures.years, np.array([people - error, people + error]))

    def aged(self, ages: Ages) -> Fan | None:
        if self._by_group is None:
            return None
        years, edges = self._by_group
        return Fan(years, edges[..., self._cuts.index(int(ages.first))])

    @cached_property
    def _cuts(self) -> list[int]:
        groups = [*self.figures.school_ages, *self.figures.old_ages]
        return sorted(
            {int(cut) for ages in groups for cut in ages if cut < self.figures.bounds[-1]}
        )

    @cached_property
    def _by_group(self) -> Fan | None:
        """All age groups in one reading, along a third axis."""
        if not self.draws:
            return None
        return self._quantiles(len(self.figures.axes["age"]), by=["year"], age_groups=self._cuts)

    def _quantiles(self, ages: int, **selection: Any) -> Fan | None:
        figures = self.figures
        cells = max(len(figures.regions), 1) * math.prod(figures.axes.shape[3:5]) * ages
        affordable = 2 * CELLS_READ // (self.draws * cells)
        if affordable < 2 and ages > 1:
            return None
        years = round_years(figures.years, min(affordable, MAX_YEARS_BY_AGE))
        chosen = figures.selection(year=years, **figures.focused, **selection)
        block = DrawReader(figures.store, figures.run, chosen, ["population"]).quantiles(LEVELS)
        edges = block.counts["population"].reshape(len(LEVELS), len(years), -1)
        return Fan(years, edges if "age_groups" in selection else edges[..., 0])
