"""One goal in one scenario: its yearly paths, how far a year is from them, and the next step."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.calculators.age_schedules import out_of_reach
from app.demography import Array, ratio
from app.demography.component import AGE, REGION, Balance
from app.demography.trajectories import Curve
from app.demography.trends import Start
from app.faults import InputError, name_cell
from app.runs.component.derivation.goals import Goal
from app.runs.component.derivation.levers import LEVERS, Flows, Given, flows_of, turned

Settings = dict[str, Array]
"""By the names of the levers."""
_NUDGE = 1e-5
_HALF_A_PERSON = 0.5


@dataclass(frozen=True)
class Course:
    """What steering needs of one scenario. A year is a position among `years`."""

    labels: dict[str, str | int]
    years: range
    fertile: slice
    base: Array
    baseline: Callable[[int], Given]
    project: Callable[[Array, Given, int], Balance]

    def trial(self, population: Array, settings: Settings, year: int) -> "Trial":
        given = turned(self.baseline(year), settings, self.fertile)
        balance = self.project(population, given, year)
        flows = flows_of(given, balance, steers_moves="net_moves" in settings)
        return Trial(year, settings, balance, flows)

    def flows_if(self, trial: "Trial", changed: Settings) -> Flows:
        """The events that other settings would give among the same people."""
        given = turned(self.baseline(trial.year), trial.settings | changed, self.fertile)
        return flows_of(given, trial.balance, steers_moves="net_moves" in trial.settings)


class Trial(NamedTuple):
    """A year, projected at some settings."""

    year: int
    settings: Settings
    balance: Balance
    flows: Flows


class Pursuit:
    def __init__(
        self, course: Course, goal: Goal, name: str, start: Start | None, curve: Curve, first: Trial
    ) -> None:
        """Refuses the targets that the first year, with the levers at rest, shows out of reach.

        `name` is that of the lever, and `start` what the goal's history gives.
        """
        self.name, self._lever, self._goal, self._course = name, LEVERS[name], goal, course
        self._slope: Array | None = None
        self._stride: Array = np.ones(1)
        self._step: Array = np.zeros(1)
        low, high = (np.full(goal.axes.shape, end) for end in (-np.inf, np.inf))
        if name != "net_moves":
            # The cells of narrower targets will move too, so they count here.
            low, high = self._reach(first, np.ones(goal.free.shape, dtype=bool))
        for index, aims in goal.aims.items():
            for aim in aims:
                if not low[index] - self._lever.tolerance <= aim.value <= high[index]:
                    raise self._refusal(index, aim.value, aim.place, (low[index], high[index]))
        value, slope = start or (np.array(np.nan), np.array(0.0))
        is_usable = (low < value) & (value < high)
        value = np.where(is_usable, value, self._measure(first.flows))
        start = Start(value, np.where(is_usable, slope, 0))
        paths = goal.paths(course.years, start, curve)
        self.steps_to_targets = False
        """Whether a group leaves its curve, on which an average would need negative values."""
        if name in ("naturalisations", "total_fertility"):
            is_negative = (paths < -self._lever.tolerance).any(axis=0) & goal.has_periods()
            if is_negative.any():
                paths = np.where(is_negative, goal.paths(course.years, start, "constant"), paths)
                self.steps_to_targets = True
            paths = paths.clip(0)
        if name == "net_moves":
            paths = self._summing_to_zero(paths)
        self._paths = paths

    def gaps(self, trial: Trial) -> Array:
        """What each group lacks, in multiples of the tolerance; 0 without a target."""
        wanted = self._paths[trial.year]
        gaps = (wanted - self._measure(trial.flows)) / self._lever.tolerance
        # An indicator that is undefined is never on its path.
        return np.where(np.isnan(gaps), 2 * np.isfinite(wanted), gaps)

    def correction(self, trial: Trial, gaps: Array, *, is_first: bool) -> Array:
        """Newton's step for the lever's settings. Slopes serve until one step does not suffice.

        A step is held within a stride, which is halved whenever the steps change direction.
        """
        if self._slope is None or (not is_first and abs(gaps).max() > 1):
            self._slope = self._slope_at(trial)
        step = gaps * self._lever.tolerance / self._slope
        if is_first:
            self._stride = np.ones(step.shape)
        else:
            growth = np.where(abs(self._step) < self._stride, 1, 1.5)
            self._stride = self._stride * np.where(step * self._step < 0, 0.5, growth)
        self._step = step.clip(-self._stride, self._stride)
        return self._step * self._goal.free

    def unreached(self, trial: Trial, gaps: Array) -> InputError:
        """The refusal for the group that is furthest from its path."""
        index = tuple(map(int, np.unravel_index(abs(gaps).argmax(), gaps.shape)))
        is_group = np.zeros(gaps.shape, dtype=bool)
        is_group[index] = True
        low, high = self._reach(trial, self._goal.free & is_group)
        year = self._course.years[trial.year]
        wanted, place = self._paths[trial.year][index], self._goal.aim_for(index, year).place
        return self._refusal(index, wanted, place, (low[index], high[index]), year=year)

    def _measure(self, flows: Flows) -> Array:
        return self._lever.measure(flows, self._goal.summed, self._course.fertile)

    def _at(self, trial: Trial, setting: Array) -> Array:
        return self._measure(self._course.flows_if(trial, {self.name: setting}))

    def _reach(self, trial: Trial, cells: np.ndarray) -> Array:
        """The lowest and the highest value that moving some cells can give."""
        now = trial.settings[self.name]
        ends = [self._at(trial, np.where(cells, end, now)) for end in self._lever.bounds]
        return np.sort(ends, axis=0)

    def _slope_at(self, trial: Trial) -> Array:
        if self.name == "net_moves":
            # That of proportional fitting. Nudging all regions at once would change nothing.
            moves_in = trial.flows["moves_in"][0] * self._goal.free
            slope = moves_in.sum(axis=(*self._goal.summed, AGE), keepdims=True)
        else:
            nudged = self._at(trial, trial.settings[self.name] + _NUDGE * self._goal.free)
            slope = (nudged - self._measure(trial.flows)) / _NUDGE
        sign = -1 if self.name == "life_expectancy_0" else 1
        return sign * np.fmax(sign * slope, 1e-9)

    def _summing_to_zero(self, paths: Array) -> Array:
        """Where every region has a path of net moves, what they leave over is shared out."""
        excess = np.nan_to_num(paths.sum(axis=REGION, keepdims=True))
        first_year = self._course.years[0]
        for index, aims in self._goal.aims.items():
            for (first, last), value, place in aims:
                yearly = excess[first - first_year : last - first_year + 1, 0, *index[1:]]
                if len(yearly) > last - first and abs(yearly.mean()) > _HALF_A_PERSON:
                    raise InputError(
                        "The regions make up the country, so their net_internal_migration must "
                        f"sum to 0; for {last} it sums to {yearly.mean():.6g}.",
                        hint="Give it by region, and leave out one region or more.",
                        field=f"{place}.net_internal_migration",
                        value=value,
                    )
        people = self._course.base.sum(axis=(*self._goal.summed, AGE), keepdims=True) + 1
        return paths - excess * ratio(people, people.sum(axis=REGION, keepdims=True))

    def _refusal(
        self,
        index: tuple[int, ...],
        wanted: float,
        place: str,
        reach: tuple[float, float],
        **when: int,
    ) -> InputError:
        indicator = self._goal.indicator
        cell = self._course.labels | when | self._goal.axes.cell(index)
        if when and reach[0] < wanted < reach[1]:
            return InputError(
                f"{indicator} cannot be {wanted:.6g} for {name_cell(cell)} together with the "
                "other targets.",
                hint="Leave out this target, or one that concerns the same flows.",
                field=f"{place}.{indicator}",
                value=wanted,
            )
        if reach[1] - reach[0] > self._lever.tolerance:
            return out_of_reach(indicator, wanted, reach, cell, place)
        return InputError(
            f"The hypotheses have nothing to move for {indicator}"
            f"{f' in {name_cell(cell)}' if cell else ''}.",
            hint=f"Give {' and '.join(self._lever.columns)}, or their counts in observed.",
            field=f"{place}.{indicator}",
            value=wanted,
        )
