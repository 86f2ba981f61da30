"""The users of a service in a stored run, and the units that they need."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from app.analyses.need_rates import at_any_cell, check_cells, on_run, run_age_groups
from app.analyses.year_flags import with_year_flags
from app.calculators.inputs import Inputs
from app.calculators.row_limit import check_rows, rows_of
from app.faults import InputError
from app.runs.draws import DrawReader
from app.runs.reader import ResultReader
from app.runs.view import View, resolve
from app.schemas.needs import Needs, NeedsRequest, UsersPerUnitTable
from app.schemas.selection import Selection
from app.storage.models import RunRecord
from app.tables.arrays import Array, to_frame
from app.tables.exports import in_whole_persons
from app.tables.layout import Layout

_ERROR = "probable_error"
_PLACES = ("scenario", "year", "region")


def needs_of(run: RunRecord, request: NeedsRequest, inputs: Inputs) -> pd.DataFrame:
    """One row per scenario, year and group of `by`, and per quantile if any is asked for."""
    layout = Layout.from_json(run.layout)
    selection = Selection(**request.model_dump(include=set(Selection.model_fields)))
    selection.by = request.by or ["region" if "region" in layout.axes else "year"]
    selection.include_base = True
    weights = _weights(request, resolve(selection, layout), inputs)
    if not selection.age and not selection.age_groups:
        has_rates = weights["population"].ravel() > 0
        selection.age = [str(age) for age in np.array(layout.axes["age"])[has_rates]]
    view = resolve(selection, layout)
    check_rows(view.axes.size * max(len(request.quantiles), 1), "Keep fewer dimensions or years.")

    if request.quantiles:
        draws = DrawReader(inputs.store, run, selection, weights=weights)
        sums = {
            name: np.moveaxis(levels, 0, -1)
            for name, levels in draws.quantiles(request.quantiles).counts.items()
        }
    else:
        sums = {name: a[..., np.newaxis] for name, a in _sums(run, view, weights, inputs).items()}
    if np.isnan(sums["users"]).any():
        message = "Where the run does not know all the ages that have users, needs are empty."
        inputs.notice("unknown_cells", message)

    columns: dict[str, Array] = {}
    if view.shows_age_groups:
        columns["age_end"] = np.array(view.age_ends, dtype=float)[:, np.newaxis]
    for name, values in sums.items():
        columns[name] = values
        if name in ("users", "units"):
            columns[f"{name}_change"] = values - values[:, :1]
    frame = to_frame(view.axes.replace(quantile=request.quantiles or None), columns)
    frame = with_year_flags(frame, layout)
    if request.include_base:
        return frame
    asked = resolve(selection.model_copy(update={"include_base": False}), layout).axes["year"]
    return frame[frame["year"].isin(asked)]


def as_calculation(frame: pd.DataFrame, inputs: Inputs, *, rounded: bool) -> Needs:
    if rounded:
        frame = in_whole_persons([lambda: frame])[0]()
    return Needs(rows=rows_of(frame), age_definition="reached", notices=inputs.notices)


def _weights(request: NeedsRequest, view: View, inputs: Inputs) -> dict[str, Array]:
    """What a person of each cell counts for: in the ages that have rates, as user, and in units."""
    rates = on_run(inputs.table(request.rates, "rates"), "need_rate", view, inputs)
    has_rates, ages = at_any_cell(~np.isnan(rates)), run_age_groups(view.layout)
    if not has_rates[view.picked["age"]].any():
        raise InputError("None of the ages asked for has a rate.", table="rates", column="age")
    if not has_rates.all():
        message = f"The rates are for ages {ages.names(has_rates)}. Others have no users."
        inputs.notice("other_ages_without_users", message, "rates")
    weights: dict[str, Array] = {
        "population": has_rates.astype(float).reshape(1, 1, 1, 1, 1, -1),
        "users": np.nan_to_num(rates),
    }
    ratios: Array | float | UsersPerUnitTable | None = request.users_per_unit
    if isinstance(ratios, UsersPerUnitTable):
        table = inputs.table(ratios, "users_per_unit")
        ratios = on_run(table, "users_per_unit", view, inputs)
        check_cells(np.broadcast_shapes(rates.shape, ratios.shape))
        if (lacking := at_any_cell(rates > 0) & ~at_any_cell(ratios > 0)).any():
            message = f"Ages {ages.names(lacking)} have users, but no users_per_unit."
            raise table.error(message, hint="Give it for every age with a rate.", column="age")
    if ratios is not None:
        weights["units"] = np.nan_to_num(rates / ratios)
    return weights


def _sums(
    run: RunRecord, view: View, weights: Mapping[str, Array], inputs: Inputs
) -> dict[str, Array]:
    """The weighted sums on the view's axes. A probable error is summed like the people."""
    layout = view.layout
    by_region = "region" in view.kept or any(w.shape[2] > 1 for w in weights.values())
    labels = {
        d: [str(layout.axes[d][i]) for i in view.picked[d]] for d in _PLACES if d in layout.axes
    }
    by = [d for d in layout.axes if d in layout.axes and (by_region or d != "region")]
    counts = [count for count in ("population", _ERROR) if count in layout.counts]
    reader = ResultReader(inputs.store, run, Selection(**labels, by=by), counts)
    terms = {name: ("population", w) for name, w in weights.items()}
    if _ERROR in counts:
        terms |= {f"{n}_{_ERROR}": (_ERROR, w) for n, w in weights.items() if n != "population"}

    sums = {name: np.zeros(view.axes.shape) for name in terms}
    positions = {d: {label: i for i, label in enumerate(layout.axes[d])} for d in _PLACES}
    for read in reader.blocks(wide=True):
        block = read()
        at = [np.array([positions[d][label] for label in block.axes[d]] or [0]) for d in _PLACES]
        rows = [np.searchsorted(view.picked[d], i) for d, i in zip(_PLACES, at, strict=True)]
        for name, (count, weight) in terms.items():
            people = block.counts[count]
            if block.complete is not None:
                people = np.where(block.complete == 1, people, np.nan)
            own = weight[np.ix_(*(i % n for i, n in zip(at, weight.shape, strict=False)))]
            part = view.reduce_cells(np.where(own > 0, people * own, 0))
            if "region" in view.kept:
                sums[name][np.ix_(*rows)] = part
            else:
                sums[name][np.ix_(*rows[:2])] += part.sum(axis=2, keepdims=True)
    return sums
