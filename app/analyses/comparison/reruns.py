"""The parts of a difference, from re-runs that mix the inputs of the two sides."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from app.analyses.comparison import component, survival_ratio
from app.analyses.comparison.mixing import Mixer
from app.analyses.comparison.sides import Scenario
from app.calculators.inputs import Inputs
from app.demography.component import Balance
from app.demography.decomposition import shapley_values
from app.faults import InputError, Notice, TooLarge
from app.runs.component.plan import ComponentPlan
from app.runs.execution import stored_plan
from app.runs.plan import Plan
from app.runs.survival_ratio.plan import SurvivalRatioPlan
from app.runs.uncertainty.plan import UncertainPlan
from app.runs.view import View
from app.schemas.selection import Selection
from app.tables.arrays import Array

_CELLS_PER_YEAR_AT_LEAST = 2_000
_UNSPLIT = 'Set "split": false to see the two side by side.'


def parts_of(
    sides: tuple[Scenario, Scenario],
    results: tuple[Array, Array],
    view: View,
    count: str,
    inputs: Inputs,
) -> dict[str, Array]:
    """Each cause's part of the difference between the two `results`, which `view` summed."""
    if count not in (*Balance._fields, "net_migration"):
        raise InputError("This count cannot be split.", hint=_UNSPLIT, field="count", value=count)
    mixer = _mixer(sides, view.axes["year"][-1], inputs)
    differing = [cause for cause, differs in mixer.causes.items() if differs]
    _check_work(mixer, len(differing), inputs)
    first, second = results

    def rerun(of_second: frozenset[str]) -> Array:
        plan = mixer.mixed(of_second)
        sums = _Sums(view, count, list(plan.layout.axes["year"]))
        try:
            plan.compute(sums)
        except InputError as error:
            mix = f"With the {' and '.join(sorted(of_second))} of the second side in the first"
            message = f"{mix}, there is no result. {error.faults[0].message}"
            raise InputError(message, hint=_UNSPLIT, cell=error.faults[0].cell) from None
        return np.stack(sums.years)[np.newaxis]

    def change(of_second: frozenset[str]) -> Array:
        return (second if len(of_second) == len(differing) else rerun(of_second)) - first

    for stored, causes in ((first, []), (second, differing)):
        if not np.allclose(rerun(frozenset(causes)), stored, rtol=1e-9, atol=1e-5, equal_nan=True):
            raise _unlike("Computed again from the later base year, a side gives another result")
    parts = shapley_values(differing, change)
    return {cause: parts.get(cause, np.zeros(1)) for cause in mixer.causes}


def _mixer(sides: tuple[Scenario, Scenario], last_year: int, inputs: Inputs) -> Mixer:
    """Both sides from the later base year, in which the other has a projected population."""
    _require_alike(*sides)
    plans = {run_id: _plain_plan(run_id, inputs) for run_id in {side.run.id for side in sides}}
    first, second = (plans[side.run.id] for side in sides)
    earlier, start = sorted(side.run.base_year for side in sides)
    if earlier < start:
        message = (
            f"The runs start in {earlier} and {start}. All that they differ by in {start} "
            "counts as base population."
        )
        inputs.notice("base_years_differ", message)

    def start_of(side: Scenario) -> tuple[int, Array]:
        reader = side.reader(Selection(year=[str(start)]), "population", inputs)
        return side.position, reader.whole().counts["population"][:, 0]

    if isinstance(first, ComponentPlan) and isinstance(second, ComponentPlan):
        years = range(start + 1, last_year + 1)
        return component.ComponentMixer(
            component.Window(first, *start_of(sides[0]), years),
            component.Window(second, *start_of(sides[1]), years),
            inputs,
        )
    if not (isinstance(first, SurvivalRatioPlan) and isinstance(second, SurvivalRatioPlan)):
        raise _unlike("The runs are of different methods")
    step = first.grid.step
    if first.grid != second.grid or (start - earlier) % step:
        raise _unlike("The runs do not take the same steps")
    years = range(start + step, last_year + step, step)
    return survival_ratio.SurvivalRatioMixer(
        survival_ratio.window(first, *start_of(sides[0]), years),
        survival_ratio.window(second, *start_of(sides[1]), years),
    )


def _plain_plan(run_id: str, inputs: Inputs) -> Plan:
    plan = stored_plan(inputs.store, run_id, inputs.settings)
    return plan.plain if isinstance(plan, UncertainPlan) else plan


def _require_alike(first: Scenario, second: Scenario) -> None:
    for dimension in ("region", "nationality", "sex", "age"):
        one, other = (list(side.layout.axes[dimension]) for side in (first, second))
        if one != other and max(len(one), len(other)) > 1:
            raise _unlike(f"The runs differ in their labels of {dimension}")


def _unlike(reason: str) -> InputError:
    return InputError(f"{reason}, so the difference cannot be split.", hint=_UNSPLIT, field="split")


def _check_work(mixer: Mixer, causes: int, inputs: Inputs) -> None:
    plan = mixer.mixed(())
    cells = max(plan.work, _CELLS_PER_YEAR_AT_LEAST * len(plan.layout.axes["year"]))
    work, limit = 2**causes * cells * mixer.cost, inputs.settings.max_run_cells
    if work > limit:
        raise TooLarge(
            f"The sides differ in {causes} causes, which takes {2**causes} re-runs with the work "
            f"of {work:,} cells; the limit is {limit:,}.",
            hint=f"Ask for an earlier year, or raise COHORTA_MAX_RUN_CELLS. {_UNSPLIT}",
        )


@dataclass
class _Sums:
    """An `Output` that keeps one count, in the years of a view and summed as it says."""

    view: View
    count: str
    to_come: list[int]
    years: list[Array] = field(default_factory=list)

    def year(self, counts: Mapping[str, Array]) -> None:
        if self.to_come.pop(0) not in self._wanted:
            return
        cells = np.broadcast_to(counts.get(self.count, np.nan), counts["population"].shape)
        sums, unknown = self.view.reduce(np.nan_to_num(cells)), np.isnan(cells)
        self.years.append(np.where(self.view.reduce(1.0 - unknown) > 0, sums, np.nan))

    @cached_property
    def _wanted(self) -> set[int]:
        return set(self.view.axes["year"])

    def attach(self, name: str, frame: pd.DataFrame | bytes) -> None: ...

    def progress(self, share: float, year: int | None = None) -> None: ...

    def notice(self, notice: Notice) -> None: ...
