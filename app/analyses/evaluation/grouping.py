"""The sums that an evaluation shows. None may split an observed count."""

import numpy as np

from app.analyses.evaluation.ages import run_bounds, span
from app.analyses.evaluation.alignment import Observed
from app.faults import InputError
from app.runs.view import View, resolve
from app.schemas.selection import Selection
from app.tables.layout import Layout


def grouping_of(asked: Selection, observed: Observed, layout: Layout) -> Selection:
    """The selection with `by`, `age` and `age_groups` as fine as both sides allow, unless given."""
    view = resolve(asked, layout)
    lacking = [
        dimension
        for dimension in ("region", "nationality", "sex")
        if dimension not in observed.axes and len(layout.axes[dimension]) > 1
    ]
    for dimension in lacking:
        message = f"The observed table has no {dimension}."
        if asked.by and dimension in view.kept:
            raise InputError(message, field="by", value=dimension)
        if len(view.picked[dimension]) < len(layout.axes[dimension]):
            raise InputError(message, field=dimension)
    own, bounds = run_bounds(layout), observed.age_bounds
    ages = _whole_groups(view, bounds, "age_groups" if asked.age_groups else "age")
    if not asked.by and bounds == [own[0], own[-1]]:
        lacking.append("age")
    by = [dimension for dimension in view.kept if dimension not in lacking]
    fields = {"by": by, "age": [str(age) for age in ages]}
    if "age" in by and not asked.age_groups and not set(ages) <= set(bounds):
        fields["age_groups"] = [str(age) for age in ages if age in bounds]
    return asked.selection(**fields)


def _whole_groups(view: View, bounds: list[int], field: str) -> list[int]:
    """The view's ages that can be compared. It must not cut through a group."""
    own, picked = np.array(run_bounds(view.layout)), view.picked["age"]
    cuts = set(own[np.setxor1d(picked, picked + 1)].tolist())
    if view.group_starts is not None:
        cuts.update(view.axes["age"])
    for age in sorted(cuts):
        if bounds[0] < age < bounds[-1] and age not in bounds:
            after = int(np.searchsorted(bounds, age))
            message = f"Age {age} cuts the observed group {span(bounds[after - 1], bounds[after])}."
            raise InputError(message, hint="Ask for whole groups.", field=field, value=age)
    ages = [age for age in own[picked].tolist() if bounds[0] <= age < bounds[-1]]
    if not ages:
        message = f"Only the ages {span(bounds[0], bounds[-1])} can be compared."
        raise InputError(message, field=field)
    return ages
