"""The rates that a component run really applied, computed back from its result."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from app.demography.component import Balance, applied_hypotheses
from app.faults import Conflict, InputError
from app.runs.reader import Block, ResultReader
from app.schemas.selection import Selection
from app.storage import Store
from app.storage.models import RunRecord
from app.tables.arrays import to_frame


def applied_rates(
    store: Store, run: RunRecord, selection: Selection
) -> list[Callable[[], pd.DataFrame]]:
    if run.method != "component":
        raise Conflict(f"A {run.method} run has no applied rates; see its survival-ratios.")
    reader = ResultReader(store, run, selection)
    if run.base_year in reader.axes["year"]:
        raise InputError("The base year has no rates.", field="year", value=run.base_year)

    def frame(read: Callable[[], Block]) -> pd.DataFrame:
        block = read()
        return to_frame(block.axes, applied_hypotheses(Balance(**block.counts)))

    return [partial(frame, read) for read in reader.blocks()]
