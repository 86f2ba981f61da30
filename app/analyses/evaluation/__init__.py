"""A run held against what was observed afterwards."""

import numpy as np
import pandas as pd

from app.analyses.evaluation.alignment import Mask, align, in_common
from app.analyses.evaluation.grouping import grouping_of
from app.analyses.evaluation.summaries import summaries_of, summary_of
from app.calculators.inputs import Inputs
from app.demography.accuracy import percentage_errors
from app.faults import InputError, TooLarge, name_some
from app.runs.draws import DrawReader, count_draws
from app.runs.reader import ResultReader
from app.runs.view import View, resolve
from app.schemas.evaluations import Evaluation, EvaluationRequest
from app.schemas.selection import Selection
from app.storage.models import RunRecord
from app.tables.arrays import Array
from app.tables.exports import json_rows
from app.tables.layout import Layout
from app.tables.table import Table

MAX_CELLS = 20_000_000
MAX_ROWS = 500_000


def evaluate(request: EvaluationRequest, inputs: Inputs) -> Evaluation:
    run = inputs.run(request.run, "run")
    layout = Layout.from_json(run.layout)
    table = in_common(inputs.table(request.observed, "observed"), layout, inputs)
    table, periods = _periods(request, table, layout)
    reader = ResultReader(inputs.store, run, periods, ["population"])
    _check_size(reader.axes.size, MAX_CELLS, "cells", "years or scenarios")
    projected = reader.whole().counts["population"]
    by_age = _mean_year(projected, reader.view, table)
    observed = align(table, layout, reader.axes, by_age, inputs)
    counts, compared = observed.on_cells(projected, reader.axes)

    selection = grouping_of(request.selection(year=periods.year), observed, layout)
    view = resolve(selection, layout)
    _check_size(view.axes.size, MAX_ROWS, "rows", "years, or sum with `by` and `age_groups`")
    base_year = Selection(scenario=periods.scenario, year=[str(run.base_year)])
    base = ResultReader(inputs.store, run, base_year, ["population"]).whole().counts["population"]
    sums = {
        name: view.reduce(np.where(compared, cells, 0))
        for name, cells in {"projected": projected, "observed": counts, "no_change": base}.items()
    }
    columns = {
        "projected": sums["projected"],
        "observed": sums["observed"],
        "error": sums["projected"] - sums["observed"],
        "percentage_error": percentage_errors(sums["projected"], sums["observed"]),
        "no_change": sums["no_change"],
    }
    if count_draws(inputs.store, run):
        columns |= _interval(request.interval, run, selection, compared, inputs)
    elif "interval" in request.model_fields_set:
        inputs.notice("unused_option", "interval has no effect, since the run has no draws.")
    rows = _rows(view, columns, compared, table, inputs)
    return Evaluation(
        rows=json_rows(rows),
        age_definition="reached",
        summary=summary_of(rows, inputs),
        summaries=summaries_of(rows, request.summary_by),
        notices=inputs.notices,
    )


def _periods(request: EvaluationRequest, table: Table, layout: Layout) -> tuple[Table, Selection]:
    """The scenarios and years that were both observed and asked for, with every cell of the run."""
    asked = resolve(Selection(scenario=request.scenario, year=request.year), layout).axes
    years = table.labels("year")
    table = table.where(table.frame["year"].isin(asked["year"]))
    if not len(table):
        hint = f"Both sides have: {name_some(years)}."
        raise InputError("None of these years was observed.", hint=hint, field="year")
    chosen = [str(year) for year in table.labels("year")]
    return table, Selection(scenario=request.scenario, year=chosen)


def _mean_year(projected: Array, view: View, table: Table) -> Array:
    """The run's people by age, among those whom the table is about, in a mean year."""
    for axis, dimension in enumerate(view.axes):
        if dimension in ("region", "nationality", "sex") and dimension in table:
            labels = set(table.labels(dimension))
            among = [label in labels for label in view.axes[dimension]] or [True]
            projected = projected.compress(among, axis)
    return np.nansum(projected, axis=(2, 3, 4)).mean(axis=(0, 1))


def _interval(
    probability: float, run: RunRecord, selection: Selection, compared: Mask, inputs: Inputs
) -> dict[str, Array]:
    """The ends of the interval, from each draw's sum of the cells that are compared."""
    view = resolve(selection, Layout.from_json(run.layout))
    weights = np.zeros(view.layout.axes.shape, dtype=bool)
    weights[np.ix_(view.picked["scenario"], view.picked["year"])] = compared
    reader = DrawReader(inputs.store, run, selection, weights={"compared": weights})
    lower, upper = reader.quantiles([(1 - probability) / 2, (1 + probability) / 2]).counts[
        "compared"
    ]
    return {"lower": lower, "upper": upper}


def _rows(
    view: View, columns: dict[str, Array], compared: Mask, table: Table, inputs: Inputs
) -> pd.DataFrame:
    """The sums of which anything was compared; `complete` marks those that lack no cell."""
    found, wanted = view.reduce(compared.astype(float)), view.reduce(np.ones(compared.shape))
    if not found.any():
        raise table.error(
            "No cell is both observed and projected.",
            hint="An age group must be observed whole, and known to the run.",
        )
    if partial := int(((found > 0) & (found < wanted)).sum()):
        columns = columns | {"complete": found == wanted}
        message = f"{partial:,} sums lack cells that only one side has; complete is false there."
        inputs.notice("sums_incomplete", message)
    if empty := int((found == 0).sum()):
        message = f"{empty:,} cells were left out, since they are not observed or not projected."
        inputs.notice("cells_left_out", message)
    return view.frame(view.axes, columns)[found.ravel() > 0]


def _check_size(size: int, limit: int, what: str, fewer: str) -> None:
    if size > limit:
        message = f"The evaluation would have {size:,} {what}; the limit is {limit:,}."
        raise TooLarge(message, hint=f"Ask for fewer {fewer}.")
