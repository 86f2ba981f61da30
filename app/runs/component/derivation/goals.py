"""A scenario's targets, sorted by indicator and by the people they are about."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.calculators.observed.counts import GROUPS
from app.calculators.trajectories import check_periods
from app.demography.trajectories import Curve, Period, trajectory
from app.demography.trends import Start
from app.faults import InputError, TooLarge, name_cell, name_some
from app.schemas.observed import Target
from app.schemas.trajectories import MAX_HORIZONS
from app.tables.arrays import Array, Axes

MAX_VALUES = 500_000
Group = tuple[int | None, ...]
"""A position along each of region, nationality and sex, or None for all of them together."""
_INHERENT = {
    "total_fertility": "sex",
    "mean_age_at_childbearing": "sex",
    "naturalisations": "nationality",
}


class Aim(NamedTuple):
    """One target of one group."""

    period: Period
    value: float
    place: str


@dataclass(frozen=True)
class Goal:
    """The targets for one indicator, of groups that are told apart by the same dimensions.

    Arrays end with the axes (region, nationality, sex, age), and have length 1 along age and along
    what the groups pool.
    """

    indicator: str
    axes: Axes
    aims: dict[tuple[int, ...], list[Aim]]
    """By the index of the group."""
    free: np.ndarray
    """The cells that are moved for these groups: theirs, unless a narrower target has them."""

    @cached_property
    def summed(self) -> tuple[int, ...]:
        return tuple(axis for axis, d in enumerate(GROUPS, start=-4) if d not in self.axes)

    def paths(self, years: range, start: Start, curve: Curve) -> Array:
        """Each group's value in each year, which is the first axis; NaN without a target."""
        paths = np.full((*self.axes.shape, len(years)), np.nan)
        sharing = defaultdict(list)
        for index, aims in self.aims.items():
            sharing[tuple(aim.period for aim in aims)].append(index)
        for periods, indices in sharing.items():
            at = tuple(np.transpose(indices))
            values = np.array([[aim.value for aim in self.aims[index]] for index in indices])
            first = Start(start.value[at], start.slope[at])
            paths[at] = trajectory(years, first, periods, values, curve)
        return np.moveaxis(paths, -1, 0)

    def has_periods(self) -> np.ndarray:
        """The groups with a target that is an average of several years."""
        has = np.zeros(self.axes.shape, dtype=bool)
        for index, aims in self.aims.items():
            has[index] = any(first < last for (first, last), _, _ in aims)
        return has

    def aim_for(self, index: tuple[int, ...], year: int) -> Aim:
        """The target that a group is heading for."""
        aims = self.aims[index]
        return next((aim for aim in aims if aim.period[1] >= year), aims[-1])


def check_targets(targets: Sequence[Target], axes: Axes) -> None:
    """Refuse labels that the run lacks, and more targets than can be followed."""
    labels = {dimension: set(axes[dimension]) for dimension in GROUPS}
    values = 0
    for number, target in enumerate(targets):
        needed = [*target.for_each, *["nationality"] * (target.naturalisations is not None)]
        for dimension in GROUPS:
            label = getattr(target, dimension)
            if (label and label not in labels[dimension]) or (
                dimension in needed and dimension not in axes
            ):
                raise InputError(
                    f"The run has no {dimension}{f' {label}' if label else ''}.",
                    hint=f"It has: {name_some(axes[dimension], most=30) or 'none'}.",
                    field=f"targets[{number}].{dimension}" if label else f"targets[{number}]",
                    value=label,
                )
        scenarios = 1 if target.scenario else axes.shape[0]
        values += scenarios * axes.keep(target.for_each).size * len(target.indicators)
    if values > MAX_VALUES:
        message = f"The targets come to {values:,} values; the limit is {MAX_VALUES:,}."
        raise TooLarge(message, hint="Give fewer horizons or scenarios.")


def goals_of(targets: Sequence[Target], scenario: str | None, axes: Axes) -> list[Goal]:
    """For each indicator, the narrowest groups come first; a region before a nationality."""
    goals = []
    cells = axes.without("scenario", "year").replace(age=None)
    for indicator, groups in _aims(targets, scenario, cells).items():
        taken = np.zeros(cells_moved(indicator, cells), dtype=bool)
        for pooled in sorted({tuple(i is None for i in group) for group in groups}):
            kept = cells.keep(
                [d for d, is_pooled in zip(GROUPS, pooled, strict=True) if not is_pooled]
            )
            aims = {
                (*(i or 0 for i in group), 0): sorted(aims)
                for group, aims in groups.items()
                if tuple(i is None for i in group) == pooled
            }
            has_aims = np.zeros(kept.shape, dtype=bool)
            has_aims[tuple(np.transpose(list(aims)))] = True
            goals.append(Goal(indicator, kept, aims, has_aims & ~taken))
            taken = taken | has_aims
            _check(goals[-1], axes["year"][0])
    return goals


def cells_moved(indicator: str, cells: Axes) -> tuple[int, ...]:
    """The shape of a lever's settings."""
    return cells.keep([d for d in GROUPS if d != _INHERENT.get(indicator)]).shape[-4:]


def _aims(
    targets: Sequence[Target], scenario: str | None, cells: Axes
) -> dict[str, dict[Group, list[Aim]]]:
    """For the same group and period, a scenario's own target, or a label's own, prevails."""
    positions = {d: {label: i for i, label in enumerate(cells[d])} for d in GROUPS}
    ranked: dict[tuple[str, Group, Period], list[tuple[tuple[int, int], Aim]]] = defaultdict(list)
    for number, target in enumerate(targets):
        if target.scenario not in (None, scenario):
            continue
        rank = len(target.for_each), int(target.scenario is None)
        for indicator, value in target.indicators.items():
            choices = [
                [None]
                if d == _INHERENT.get(indicator) or len(cells[d]) < 2
                else range(len(cells[d]))
                if d in target.for_each
                else [positions[d].get(getattr(target, d))]
                for d in GROUPS
            ]
            aim = Aim(target.period, value, f"targets[{number}]")
            for group in itertools.product(*choices):
                ranked[indicator, group, target.period].append((rank, aim))
    aims: dict[str, dict[Group, list[Aim]]] = defaultdict(lambda: defaultdict(list))
    for (indicator, group, _), rivals in ranked.items():
        best = min(rank for rank, _ in rivals)
        aims[indicator][group] += [aim for rank, aim in rivals if rank == best]
    return aims


def _check(goal: Goal, first_year: int) -> None:
    has_free_cells = goal.free.any(axis=goal.summed, keepdims=True)
    for index, aims in goal.aims.items():
        field = f"{aims[-1].place}.{goal.indicator}"
        check_periods([(a.period, f"{a.place}.{goal.indicator}") for a in aims], first_year)
        if len(aims) > MAX_HORIZONS:
            raise InputError(f"A group can have {MAX_HORIZONS} targets for it.", field=field)
        if not np.asarray(has_free_cells)[index]:
            cell = goal.axes.cell(index)
            raise InputError(
                f"Narrower targets already decide {goal.indicator} for all of "
                f"{name_cell(cell) if cell else 'the run'}.",
                hint="Leave out this target, or one of those.",
                field=field,
            )
