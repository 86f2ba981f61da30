"""The probability of passing a threshold in a year, and by a year."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from app.demography.component import DUST
from app.faults import InputError, TooLarge
from app.runs.draws import DrawReader
from app.runs.reader import Block
from app.runs.view import resolve
from app.schemas.uncertainty import ThresholdQuery
from app.storage import Store
from app.storage.models import RunRecord
from app.tables.arrays import Array
from app.tables.layout import Layout

MAX_ROWS = 2_000_000


def threshold_probabilities(store: Store, run: RunRecord, query: ThresholdQuery) -> pd.DataFrame:
    """A draw has passed by a year if it has in any projected year up to it, selected or not."""
    layout = Layout.from_json(run.layout)
    view = resolve(query.selection(), layout)
    if query.count not in layout.counts:
        hint = f"Give one of: {', '.join(layout.counts)}."
        raise InputError("There is no such count.", hint=hint, field="count", value=query.count)
    if run.base_year in view.axes["year"]:
        raise InputError("The base year is known, and has no probability.", field="year")
    years = f"{run.base_year + 1}-{view.axes['year'][-1]}"
    reader = DrawReader(store, run, query.selection(year=[years]), [query.count])
    if reader.axes.size > MAX_ROWS:
        message = f"The selection has {reader.axes.size:,} sums; the limit is {MAX_ROWS:,}."
        raise TooLarge(message, hint="Ask for fewer regions, or sum with `by` and `age_groups`.")
    shares = _shares(reader, query)[:, :, view.picked["year"] - 1]
    return view.frame(view.axes, {"probability": shares[0], "cumulative_probability": shares[1]})


def _shares(reader: DrawReader, query: ThresholdQuery) -> Array:
    """The shares in each year and by each year, before the axes of the reader."""
    scenarios, years = reader.axes.shape[:2]
    blocks = np.array(reader.blocks()).reshape(scenarios, years, -1)
    # One span of regions is followed through its years, so that only its draws are in memory.
    return np.stack(
        [
            np.concatenate([_follow(span, query) for span in of_scenario.T], axis=2)
            for of_scenario in blocks
        ],
        axis=1,
    )


def _follow(years: Iterable[Callable[[], Block]], query: ThresholdQuery) -> Array:
    sign, threshold = (-1, query.below) if query.above is None else (1, query.above)
    has_passed = np.zeros(1, dtype=bool)
    shares = []
    for read in years:
        draws = read().counts[query.count][:, 0, 0]
        is_past = sign * (draws - (threshold or 0)) > DUST
        has_passed = has_passed | is_past
        shares.append([is_past.mean(axis=0), has_passed.mean(axis=0)])
    return np.stack(shares, axis=1)
