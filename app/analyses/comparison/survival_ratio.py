"""Re-runs of the survival-ratio method with inputs from two sides."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.analyses.comparison.mixing import differ, exchanged
from app.runs.survival_ratio.migration import SharedTotals
from app.runs.survival_ratio.plan import SurvivalRatioPlan
from app.tables.arrays import Array

_INPUTS = {
    "fertility": ("fertility_at_start", "fertility_at_end", "sex_ratio_at_birth"),
    "mortality": ("survival_ratio", "migrant_mortality"),
    "net_migration": ("migration_coefficient", "net_migration", "totals", "shares"),
}
_SETTINGS = ("sex_ratio_at_birth", "migrant_mortality")


def window(plan: SurvivalRatioPlan, scenario: int, base: Array, years: range) -> SurvivalRatioPlan:
    """One scenario over some of a plan's steps, with every year and without the probable error."""
    start = plan.axes["year"].index(years[0])
    steps = slice(start, start + len(years))
    shared = plan.shared_totals
    if shared is not None:
        arrays = _cut({"totals": shared.totals, "shares": shared.shares}, scenario, steps)
        shared = SharedTotals(errors=None, **arrays)
    period = {"base_year": years[0] - years.step, "last_year": years[-1], "interpolate": True}
    return replace(
        plan,
        request=plan.request.model_copy(update=period),
        axes=plan.axes.replace(scenario=None, year=years),
        base=base,
        base_error=None,
        hypotheses=_cut(plan.hypotheses, scenario, steps),
        shared_totals=shared,
        observed={},
        stocks=(),
    )


@dataclass
class SurvivalRatioMixer:
    first: SurvivalRatioPlan
    second: SurvivalRatioPlan
    cost: int = 3

    @cached_property
    def causes(self) -> dict[str, bool]:
        first, second = _inputs(self.first), _inputs(self.second)
        causes = {"base_population": ("base",), **_INPUTS}
        return {cause: differ(first, second, names) for cause, names in causes.items()}

    def mixed(self, of_second: Collection[str]) -> SurvivalRatioPlan:
        first, second = self.first, self.second
        names = [name for cause in of_second for name in _INPUTS.get(cause, ())]
        settings = {name: getattr(second.request, name) for name in _SETTINGS if name in names}
        return replace(
            first,
            request=first.request.model_copy(update=settings),
            base=(second if "base_population" in of_second else first).base,
            hypotheses=exchanged(first.hypotheses, second.hypotheses, names),
            shared_totals=(second if "net_migration" in of_second else first).shared_totals,
            has_births=(second if "fertility" in of_second else first).has_births,
        )


def _inputs(plan: SurvivalRatioPlan) -> dict[str, Array]:
    settings = {name: np.array(getattr(plan.request, name), dtype=float) for name in _SETTINGS}
    shared = plan.shared_totals._asdict() if plan.shared_totals else {}
    return {"base": plan.base, **plan.hypotheses, **shared, **settings}


def _cut(arrays: Mapping[str, Array], scenario: int, steps: slice) -> dict[str, Array]:
    """One scenario and some steps of arrays that may have length 1 along either."""
    return {
        name: a[np.newaxis, scenario % len(a), steps if a.shape[1] > 1 else slice(None)]
        for name, a in arrays.items()
    }
