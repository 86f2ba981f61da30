"""The tables that a method keeps beside its result."""

import pandas as pd

from app.faults import NotFound
from app.runs.view import resolve
from app.schemas.selection import Filters, Selection
from app.storage import Store
from app.storage.models import RunRecord
from app.tables.layout import Layout
from app.tables.parquet import decode_frame


def read_attachment(
    store: Store, run: RunRecord, name: str, filters: Filters, absent: str
) -> pd.DataFrame:
    """The rows that pass the filters. `absent` says why a run may not have this table."""
    content = store.results.attachment(run, name)
    if content is None:
        raise NotFound(absent)
    frame = decode_frame(content)
    axes = resolve(Selection.of(filters), Layout.from_json(run.layout)).axes
    for dimension in Filters.model_fields:
        if getattr(filters, dimension) and dimension in frame:
            frame = frame[frame[dimension].isin(axes[dimension])]
    return frame
