"""Two runs or scenarios side by side, and why they differ."""

import numpy as np

from app.analyses.comparison.reruns import parts_of
from app.analyses.comparison.sides import common_selection, scenario_of
from app.calculators.inputs import Inputs
from app.faults import InputError, TooLarge
from app.schemas.comparisons import Comparison, ComparisonRequest, Side
from app.tables.exports import json_rows

MAX_ROWS = 200_000


def compare(request: ComparisonRequest, inputs: Inputs) -> Comparison:
    first = scenario_of(request.first, request.second, "first", inputs)
    second = scenario_of(request.second, request.first, "second", inputs)
    selection = common_selection(request, first, second, inputs)
    readers = [side.reader(selection, request.count, inputs) for side in (first, second)]
    view = readers[0].view
    if view.axes.size > MAX_ROWS:
        message = f"The comparison would have {view.axes.size:,} rows; the limit is {MAX_ROWS:,}."
        raise TooLarge(message, hint="Ask for fewer years, or sum with `by` and `age_groups`.")
    blocks = [reader.whole() for reader in readers]
    one, other = (block.counts[request.count] for block in blocks)
    columns = {"first": one, "second": other, "difference": other - one}
    parts = {}
    if request.split:
        found = parts_of((first, second), (one, other), view, request.count, inputs)
        parts = {f"due_to_{cause}": part + 0.0 for cause, part in found.items()}

    # A sum that lacks unknown cells is compared only with one that lacks as many.
    known = [np.ones(one.shape) if block.complete is None else block.complete for block in blocks]
    shown = np.isclose(known[0], known[1]) & np.isfinite(sum(parts.values(), columns["difference"]))
    if not shown.any():
        hint = "Choose with `age` the ages that both runs know."
        raise InputError("No sum is known on both sides.", hint=hint, field="age")
    if not shown.all():
        message = f"{(~shown).sum():,} rows were left out, since a side does not know their cells."
        inputs.notice("cells_left_out", message)
    complete = {"complete": known[0] == 1} if (known[0][shown] < 1).any() else {}
    rows = view.frame(view.axes.replace(scenario=None), columns | parts | complete)
    return Comparison(
        rows=json_rows(rows[shown.ravel()]),
        age_definition="reached",
        first=Side(run=first.run.id, scenario=first.label),
        second=Side(run=second.run.id, scenario=second.label),
        parts=list(parts),
        notices=inputs.notices,
    )
