"""A table of any length as a response: JSON in pages, or a file streamed whole."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import Any, Literal

import pandas as pd
import pydantic_core
from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from app.api.paging import Cursor, next_page
from app.calculators.inputs import Inputs
from app.schemas.base import Page, Row, Schema
from app.schemas.selection import Filters
from app.storage.models import RunRecord
from app.storage.owned import invalid_cursor
from app.tables.exports import csv_bytes, json_rows

Parts = Sequence[Callable[[], pd.DataFrame]]
"""The consecutive parts of a table, at least one. Each is read when it is called."""

TABLE_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"model": Page[Row], "content": {"text/csv": {"schema": {"type": "string"}}}}
}


class Download(Schema):
    format: Literal["json", "csv"] | None = None
    """By default, what `Accept` asks for, or else JSON."""
    limit: int = Field(1000, ge=1, le=100_000)
    """Rows per page of JSON. Files come whole."""
    cursor: Cursor | None = None
    """`next` of the page before."""


class FilteredDownload(Download, Filters):
    pass


def run_table_response(
    request: Request, download: Download, parts: Parts, title: str, run: RunRecord, inputs: Inputs
) -> Response:
    """A table that comes from a run. `title` is a word such as `results`."""
    return table_response(request, download, parts, f"{title}-{run.id}")


def table_response(request: Request, download: Download, parts: Parts, filename: str) -> Response:
    """`filename` has no ending, and nothing in it comes from a user."""
    accepts_csv = "text/csv" in request.headers.get("accept", "")
    if (download.format or ("csv" if accepts_csv else "json")) == "json":
        return _page(request, download, parts)
    # The first part is read before the status is sent, so that its errors can still be reported.
    frames = itertools.chain([parts[0]()], (read() for read in parts[1:]))
    headers = {"Content-Disposition": f'attachment; filename="{filename}.csv"'}
    return StreamingResponse(csv_bytes(frames), headers=headers, media_type="text/csv")


def _page(request: Request, download: Download, parts: Parts) -> Response:
    position = re.fullmatch("([0-9]{1,9})_([0-9]{1,9})", download.cursor or "0_0")
    if position is None or int(position[1]) >= len(parts):
        raise invalid_cursor(download.cursor or "")
    part, row = int(position[1]), int(position[2])
    items: list[Row] = []
    while part < len(parts) and len(items) < download.limit:
        frame = parts[part]()
        taken = frame.iloc[row : row + download.limit - len(items)]
        items += json_rows(taken)
        part, row = (part, row + len(taken)) if row + len(taken) < len(frame) else (part + 1, 0)
    page = {
        "items": items,
        "next": next_page(request, f"{part}_{row}" if part < len(parts) else None),
    }
    return Response(pydantic_core.to_json(page), media_type="application/json")
