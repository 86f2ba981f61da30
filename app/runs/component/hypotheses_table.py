"""The hypotheses of a stored component run, as one table that reproduces it."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from app.calculators.inputs import Inputs
from app.calculators.observed.exposure import mask_of
from app.faults import Conflict, InputError
from app.runs.component import plan_component
from app.runs.component.derivation.levers import turned
from app.runs.component.derivation.record import ATTACHMENT, Record
from app.runs.reader import Block, ResultReader
from app.schemas.component import ComponentRequest
from app.schemas.selection import Selection
from app.storage.models import RunRecord
from app.tables.arrays import Array, Axes, to_frame
from app.tables.parquet import decode_frame

_OF_FOREIGNERS = ("naturalisation_quotient", "swiss_birth_share")


def hypotheses_table(
    run: RunRecord, selection: Selection, inputs: Inputs
) -> list[Callable[[], pd.DataFrame]]:
    """What has no place in a table by cell comes from the result.

    That is each cell's part of a count that was shared out, and weights of moves that already
    deliver `net_moves`.
    """
    if run.method != "component":
        raise Conflict(f"A {run.method} run has no table of hypotheses; see its request.")
    store = inputs.store
    request = ComponentRequest.model_validate_json(store.runs.request(run.id))
    fertile = slice(request.fertile_ages.first, request.fertile_ages.last + 1)
    if (stored := store.results.attachment(run, ATTACHMENT)) is not None:
        record = Record.of(decode_frame(stored))
    else:
        plan = plan_component(request, Inputs(store, inputs.settings))
        record = Record({**plan.hypotheses, **plan.links.moves}, {}, plan.links.shares)
    from_result = {column: column for column in record.shares}
    if "net_moves" in record.baseline:
        from_result["move_in_share"] = "moves_in"
    reader = ResultReader(store, run, selection, [*from_result.values()] or ["births"])
    if run.base_year in reader.axes["year"]:
        raise InputError("The base year has no hypotheses.", field="year", value=run.base_year)
    axes = reader.layout.axes.replace(year=range(run.base_year + 1, run.last_year + 1))

    def frame(read: Callable[[], Block]) -> pd.DataFrame:
        block = read()
        given = _within(record.baseline, axes, block.axes)
        if stored is not None:
            given = turned(given, _within(record.settings, axes, block.axes), fertile)
        given |= {column: block.counts[count] for column, count in from_result.items()}
        return to_frame(block.axes, _where_they_apply(given, axes, fertile))

    return [partial(frame, read) for read in reader.blocks()]


def _within(arrays: Mapping[str, Array], axes: Axes, part: Axes) -> dict[str, Array]:
    """Arrays at some of the scenarios, years and regions."""
    arrays = dict(arrays)
    for axis, dimension in enumerate(("scenario", "year", "region")):
        positions = pd.Index(axes[dimension]).get_indexer(pd.Index(part[dimension]))
        arrays = {n: a.take(positions, axis) if a.shape[axis] > 1 else a for n, a in arrays.items()}
    return arrays


def _where_they_apply(given: dict[str, Array], axes: Axes, fertile: slice) -> dict[str, Array]:
    is_mother = np.zeros((2, len(axes["age"])))
    is_mother[0, fertile] = 1
    given["fertility_rate"] = given["fertility_rate"] * is_mother
    given["naturalisation_quotient"] = given["naturalisation_quotient"] * mask_of(
        axes, "nationality", "foreign"
    )
    unused = ("net_moves", *(() if "nationality" in axes else _OF_FOREIGNERS))
    return {column: values for column, values in given.items() if column not in unused}
