"""Find, year by year, the settings at which a scenario meets its targets.

An indicator of several regions or nationalities depends on how many people each has, and so do
exits. So the year is projected, the indicators are read off and the settings are corrected, until
nothing is left to correct.
"""

from collections.abc import Sequence

import numpy as np

from app.demography import Array, ratio
from app.demography.component import AGE, REGION
from app.runs.component.derivation.levers import LEVERS
from app.runs.component.derivation.pursuit import Course, Pursuit, Settings, Trial

_MAX_TRIALS = 100


class Steering:
    def __init__(self, course: Course, pursuits: Sequence[Pursuit], at_rest: Settings) -> None:
        self._course, self._pursuits, self._at_rest = course, pursuits, at_rest
        self._population = course.base
        self._solved: list[Settings] = []

    def settings(self, year: int) -> Settings:
        """Those of a year, for which all earlier ones are solved first."""
        while len(self._solved) <= year:
            self._solved.append(self._solve(len(self._solved)) if self._pursuits else self._at_rest)
        return self._solved[year]

    def _solve(self, year: int) -> Settings:
        settings = self._guess()
        for number in range(_MAX_TRIALS):
            trial = self._course.trial(self._population, settings, year)
            gaps = {pursuit: pursuit.gaps(trial) for pursuit in self._pursuits}
            worst = max(gaps, key=lambda pursuit: abs(gaps[pursuit]).max())
            if abs(gaps[worst]).max() <= 1:
                self._population = trial.balance.population
                return settings
            changes = dict(self._at_rest)
            for pursuit, gap in gaps.items():
                changes[pursuit.name] = changes[pursuit.name] + pursuit.correction(
                    trial, gap, is_first=number == 0
                )
            if "net_moves" in changes:
                changes["net_moves"] = _at_the_others_cost(changes["net_moves"], trial)
            settings = _within_bounds({name: settings[name] + changes[name] for name in settings})
        raise worst.unreached(trial, gaps[worst])

    def _guess(self) -> Settings:
        """The latest years' settings, carried on by a parabola."""
        if len(self._solved) < 3:
            return self._solved[-1] if self._solved else self._at_rest
        first, second, last = self._solved[-3:]
        return _within_bounds(
            {n: last[n] + (2 * last[n] - 3 * second[n] + first[n]).clip(-0.5, 0.5) for n in last}
        )


def _within_bounds(settings: Settings) -> Settings:
    return {name: setting.clip(*LEVERS[name].bounds) for name, setting in settings.items()}


def _at_the_others_cost(change: Array, trial: Trial) -> Array:
    """What some regions gain in moves, those without a target lose."""
    moves_in = trial.flows["moves_in"][0].sum(axis=AGE, keepdims=True)
    gained, others = (
        (moves_in * part).sum(axis=REGION, keepdims=True) for part in (change, change == 0)
    )
    return np.where(change == 0, -ratio(gained, others).clip(-1, 1), change)
