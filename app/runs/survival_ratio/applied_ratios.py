"""The ratios and coefficients that a survival-ratio run applied."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from app.demography.survival_ratio import migrant_survival
from app.faults import Conflict, InputError
from app.runs.execution import stored_plan
from app.runs.survival_ratio.plan import SurvivalRatioPlan
from app.runs.view import resolve
from app.schemas.selection import Filters, Selection
from app.settings import Settings
from app.storage import Store
from app.storage.models import RunRecord
from app.tables.arrays import Axes, to_frame


def applied_ratios(
    store: Store, run: RunRecord, filters: Filters, settings: Settings
) -> list[Callable[[], pd.DataFrame]]:
    """One part for each scenario and step that passes the filters."""
    if run.method != "survival-ratio":
        raise Conflict(f"A {run.method} run has no survival ratios; see its applied-rates.")
    plan = stored_plan(store, run.id, settings)
    assert isinstance(plan, SurvivalRatioPlan)
    view = resolve(Selection.of(filters), plan.layout)
    steps = [step for step, year in enumerate(plan.axes["year"]) if year in view.axes["year"]]
    if not steps:
        raise InputError("No step ends in these years.", field="year", value=",".join(filters.year))
    return [
        partial(_frame, plan, view.axes, int(scenario), step)
        for scenario in view.picked["scenario"]
        for step in steps
    ]


def _frame(plan: SurvivalRatioPlan, shown: Axes, scenario: int, step: int) -> pd.DataFrame:
    """By age at the start. The ratio of each newborn cohort stands at the age that it reaches."""
    grid, given = plan.grid, plan.hypotheses_at(scenario, step)
    ratios = given.survival_ratio[..., grid.newborn :]
    columns = {"survival_ratio": ratios}
    if plan.has_births:
        is_reached = np.arange(grid.size) < grid.newborn
        columns["birth_survival_ratio"] = np.where(
            is_reached, given.survival_ratio[..., : grid.size], np.nan
        )
    if "accumulated_migrants" in plan.stocks:
        columns["migration_coefficient"] = given.migration_coefficient[..., grid.newborn :]
        dying = plan.request.migrant_mortality
        columns["migrant_survival_ratio"] = migrant_survival(ratios if dying else np.ones(1))
    axes = plan.axes.replace(
        scenario=plan.axes["scenario"][scenario : scenario + 1] or None,
        year=[plan.axes["year"][step]],
        age=grid.ages,
    )
    frame = to_frame(axes, columns)
    applied = frame["survival_ratio"].notna()
    if not grid.is_open:
        applied &= frame["age"] + grid.step <= grid.ages[-1]
    if "region" in axes:
        applied &= frame["region"].isin(shown["region"])
    return frame[applied]
