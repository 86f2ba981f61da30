"""Smooth age schedules, fitted to observed rates and moved to a target."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from app.calculators.inputs import Inputs
from app.calculators.rates import SHARE_OF
from app.calculators.schedule_groups import Groups, groups_of, pattern_for
from app.demography import Array, borrowing, calot, indicators, quotients, ratio, rogers_castro
from app.faults import InputError, name_cell
from app.schemas.age_schedules import (
    COLUMNS_OF,
    DEGREES_OF,
    AgeSchedule,
    AgeScheduleRequest,
    ScheduleFit,
    ScheduleTable,
    ScheduleTarget,
)
from app.tables.catalogue import COLUMNS
from app.tables.exports import json_rows

_SHARES = (*SHARE_OF.values(), "share")
_FERTILITY_ENDS = np.array(calot.FERTILITY_SHIFTS)
_MORTALITY_ENDS = np.array(calot.MORTALITY_SHIFTS)


class _Curves(NamedTuple):
    """Each group's schedule is its shape times its level."""

    shape: Array
    level: Array
    parameters: dict[str, Array]

    @property
    def values(self) -> Array:
        return self.shape * self.level[:, np.newaxis]

    def take(self, positions: np.ndarray) -> "_Curves":
        parameters = {name: values[positions] for name, values in self.parameters.items()}
        return _Curves(self.shape[positions], self.level[positions], parameters)

    def shifted(self, shift_of: Callable[[Array, Array], Array], shift: Array) -> "_Curves":
        parameters = self.parameters | {"a0": self.parameters["a0"] + shift}
        return _Curves(shift_of(self.shape, shift[:, np.newaxis]), self.level, parameters)


def calculate_age_schedule(request: AgeScheduleRequest, inputs: Inputs) -> AgeSchedule:
    table = inputs.table(request.observed, "observed")
    pattern = None
    if isinstance(request.pattern, ScheduleTable):
        pattern = inputs.table(request.pattern, "pattern")
    columns = [column for column in COLUMNS_OF[request.component] if column in table]
    if not columns:
        hint = f"Give one of {', '.join(COLUMNS_OF[request.component])}."
        raise table.error(f"No column holds {request.component}.", hint=hint)
    frames = []
    fits: list[ScheduleFit] = []
    for column in columns:
        if any(SHARE_OF.get(count) == column for count in columns):
            continue
        groups = groups_of(table, column, request, inputs)
        fitting = _Fitting(request, groups, inputs)
        if request.pattern is None:
            curves = fitting.fitted(groups)
        else:
            lenders, lender_of = pattern_for(groups, pattern, request, inputs)
            curves = fitting.at_own_level(fitting.fitted(lenders).take(lender_of))
        final = fitting.on_target(curves)
        fits += fitting.reports(curves, final)
        frames.append(groups.frame(fitting.columns(final.values)))
    rows = frames[0]
    for frame in frames[1:]:
        rows = rows.merge(frame, "outer", table.dimensions)
    return AgeSchedule(
        rows=json_rows(rows),
        age_definition=table.age_definition or "reached",
        fits=fits,
        notices=inputs.notices,
    )


@dataclass(frozen=True)
class _Fitting:
    """The steps for one column."""

    request: AgeScheduleRequest
    groups: Groups
    inputs: Inputs

    def fitted(self, groups: Groups) -> _Curves:
        component, ages = self.request.component, groups.ages
        ones = np.ones(len(groups.values))
        if component in ("migration", "naturalisation"):
            retirement = component == "migration"
            fit = rogers_castro.fit(groups.values, ages, groups.at_risk, retirement=retirement)
            self._notice_sparse(groups, fit.sparseness)
            return _Curves(fit.values, ones, fit.parameters)
        through = self._chosen_positions()
        k = len(through) - 1 if through else self.request.k or DEGREES_OF[component][0]
        if component == "fertility":
            found = calot.fit_fertility(groups.values, ages, k, through)
        else:
            found = calot.fit_mortality(groups.values, ages, groups.at_risk, k, through)
        self._notice_sparse(groups, found.sparseness)
        if found.is_mended.any():
            self.inputs.notice(
                "curve_mended",
                f"The curve through these ages is not valid for {groups.name(found.is_mended)}. "
                "Rates are 0 where it turns back; if that cannot mend it, it is the regression.",
            )
        parameters = {f"a{power}": values for power, values in enumerate(found.coefficients.T)}
        parameters |= {"centre": ones * ages.mean(), "half_width": ones * (len(ages) - 1) / 2}
        level = groups.values.sum(axis=-1) if component == "fertility" else ones
        return _Curves(found.rates, level, parameters)

    def at_own_level(self, borrowed: _Curves) -> _Curves:
        """With `at_risk`, the level that gives a group's own events; else, its own indicator."""
        values, at_risk = self.groups.values, self.groups.at_risk
        if self.request.component == "mortality":
            if at_risk is None:
                years = indicators.life_expectancy(self._closed(values))
                shift = calot.shift_for_life_expectancy(borrowed.shape, years)
                shift[np.isnan(years)] = 0
            else:
                shift = borrowing.hazard_shift(borrowed.shape, at_risk, values * at_risk)[:, 0]
            return borrowed.shifted(calot.shift_mortality, shift)
        if at_risk is None:
            return borrowed._replace(level=ratio(values.sum(axis=-1), borrowed.shape.sum(axis=-1)))
        level = borrowing.level(borrowed.values, at_risk, values * at_risk)[:, 0]
        return borrowed._replace(level=borrowed.level * level)

    def on_target(self, curves: _Curves) -> _Curves:
        target, ones = self.request.target or ScheduleTarget(), np.ones(len(curves.level))
        if (years := target.life_expectancy_0) is not None:
            if self.groups.ages[0] > 0:
                message = "Life expectancy at birth needs quotients from age 0."
                raise InputError(message, field="target.life_expectancy_0", value=years)
            ends = [calot.shift_mortality(curves.shape, end) for end in _MORTALITY_ENDS]
            self._require("life_expectancy_0", years, [*map(indicators.life_expectancy, ends)])
            shift = calot.shift_for_life_expectancy(curves.shape, years * ones)
            curves = curves.shifted(calot.shift_mortality, shift)
        if (age := target.mean_age_at_childbearing) is not None:
            ages = self.groups.ages_at_birth
            ends = [calot.shift_fertility(curves.shape, end) for end in _FERTILITY_ENDS]
            reach = [indicators.mean_age_at_childbearing(end, ages) for end in ends]
            self._require("mean_age_at_childbearing", age, reach)
            shift = calot.shift_for_mean_age(curves.shape, ages, age * ones)
            curves = curves.shifted(calot.shift_fertility, shift)
        if (total := target.total_fertility) is not None:
            self._require("total_fertility", total, [0 * ones, 1 / curves.shape.max(axis=-1)])
            curves = curves._replace(level=total * ones)
        if self.groups.column in _SHARES:
            curves = curves._replace(level=ratio(ones, curves.shape.sum(axis=-1)))
        return curves

    def columns(self, values: Array) -> dict[str, Array]:
        column = self.groups.column
        shares = {SHARE_OF[column]: quotients.age_shares(values)} if column in SHARE_OF else {}
        return {column: values.clip(0, COLUMNS[column].maximum), **shares}

    def reports(self, fitted: _Curves, final: _Curves) -> Iterator[ScheduleFit]:
        observed, curve, parameters = self.groups.values, fitted.values, final.parameters
        if "c" in parameters:
            scaled = {"a1", "a2", "a3", "c"} & parameters.keys()
            parameters = parameters | {name: parameters[name] * final.level for name in scaled}
            observed, curve = (values[:, self.groups.ages > 0] for values in (observed, curve))
        error, variance = ((curve - observed) ** 2).mean(axis=-1), observed.var(axis=-1)
        before, after = (
            json_rows(pd.DataFrame(self._indicators(values), range(len(values))))
            for values in (self.groups.values, final.values)
        )
        for i, group in enumerate(self.groups.cells):
            yield ScheduleFit(
                group=group,
                column=self.groups.column,
                parameters={name: values[i] for name, values in parameters.items()},
                r_squared=1 - error[i] / variance[i] if variance[i] > 1e-30 else None,
                root_mean_square_error=error[i] ** 0.5,
                observed=before[i],
                fitted=after[i],
            )

    def _indicators(self, values: Array) -> dict[str, Array]:
        ages = self.groups.ages
        if self.request.component == "fertility":
            mean_age = indicators.mean_age_at_childbearing(values, self.groups.ages_at_birth)
            return {"total_fertility": values.sum(axis=-1), "mean_age_at_childbearing": mean_age}
        if self.request.component != "mortality":
            return {"sum": values.sum(axis=-1)}
        closed = self._closed(values) if values is self.groups.values else values
        closed = np.pad(closed, ((0, 0), (ages[0], 0)))
        known = [age for age in (0, 65) if age in ages]
        return {f"life_expectancy_{age}": indicators.life_expectancy(closed, age) for age in known}

    def _closed(self, observed: Array) -> Array:
        at_risk = self.groups.at_risk
        people = calot.stationary_at_risk(observed) if at_risk is None else at_risk
        return quotients.closed_death_quotients(observed * people, people)

    def _chosen_positions(self) -> list[int]:
        ages = self.groups.ages
        has_point = calot.ages_on_curve(ages) if self.request.component == "mortality" else -1
        usable = ages[:has_point].tolist()
        for age in self.request.ages or []:
            if age not in usable:
                message = f"The curve can pass through ages {usable[0]} to {usable[-1]} only."
                raise InputError(message, field="ages", value=age)
        return sorted(usable.index(age) for age in self.request.ages or [])

    def _require(self, indicator: str, wanted: float, ends: list[Array]) -> None:
        low, high = np.sort(ends, axis=0)
        if (is_out := (wanted < low) | (wanted > high)).any():
            first = is_out.argmax()
            raise out_of_reach(
                indicator, wanted, (low[first], high[first]), self.groups.cells[first], "target"
            )

    def _notice_sparse(self, groups: Groups, sparseness: Array) -> None:
        if (is_sparse := sparseness >= calot.SPARSE).any():
            self.inputs.notice(
                "sparse_schedule",
                f"{groups.column} is 0 at so many ages for {groups.name(is_sparse)} that the curve "
                "leans on a standard one. Borrowing a larger region's pattern is safer.",
            )


def out_of_reach(
    indicator: str, wanted: float, reach: Sequence[float], cell: dict[str, str | int], place: str
) -> InputError:
    """The refusal of a target, with the range that can be reached."""
    low, high = math.ceil(100 * min(reach)) / 100, math.floor(100 * max(reach)) / 100
    where = f" for {name_cell(cell)}" if cell else ""
    return InputError(
        f"{indicator} cannot be {wanted:.6g}{where}: it can reach {low:.2f} to {high:.2f}.",
        hint="Choose a target within that range.",
        field=f"{place}.{indicator}",
        value=wanted,
        cell=cell or None,
    )
