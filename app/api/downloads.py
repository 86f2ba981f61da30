"""A table of any length as a response: JSON in pages, or a file streamed whole."""

import re
from typing import Annotated, Any

import pydantic_core
from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BeforeValidator, Field

from app.api.paging import Cursor, next_page
from app.calculators.inputs import Inputs
from app.reports.provenance import about_run
from app.schemas.base import Page, Row, Schema
from app.schemas.selection import Filters
from app.storage.models import RunRecord
from app.storage.owned import invalid_cursor
from app.tables.exports import (
    FORMATS,
    About,
    FormatName,
    Parts,
    export,
    format_named,
    in_whole_persons,
    json_rows,
)

TABLE_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {
        "model": Page[Row],
        "content": {
            FORMATS["csv"].media_type: {"schema": {"type": "string"}},
            FORMATS["xlsx"].media_type: {"schema": {"type": "string", "format": "binary"}},
            FORMATS["parquet"].media_type: {"schema": {"type": "string", "format": "binary"}},
            FORMATS["json-stat"].media_type: {"schema": {"type": "object"}},
        },
    }
}
_HEADERS = {"Vary": "Accept", "X-Content-Type-Options": "nosniff"}


def _any_spelling(given: object) -> object:
    return (format_named(given) if isinstance(given, str) else None) or given


class Download(Schema):
    format: Annotated[FormatName | None, BeforeValidator(_any_spelling)] = None
    """By default, what `Accept` asks for, or else JSON. `csv-excel` opens in Swiss Excel."""
    round: bool = False
    """Round counts to whole persons, so that they still add up to their rounded totals."""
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
    asked = download.model_dump(exclude_defaults=True, exclude={"format", "limit", "cursor"})
    about = about_run(inputs.store, run, title, asked, inputs)
    return _response(request, download, parts, f"{title}-{run.id}", about)


def table_response(request: Request, download: Download, parts: Parts, filename: str) -> Response:
    """`filename` has no ending, and nothing in it comes from a user."""
    return _response(request, download, parts, filename, About(filename.partition("-")[0]))


def _response(
    request: Request, download: Download, parts: Parts, filename: str, about: About
) -> Response:
    name = format_of(request, download)
    if download.round:
        parts = in_whole_persons(parts)
    if name == "json":
        return _page(request, download, parts)
    file = FORMATS[name]
    headers = _HEADERS | {"Content-Disposition": f'attachment; filename="{filename}{file.ending}"'}
    return StreamingResponse(export(name, parts, about), 200, headers, file.media_type)


def format_of(request: Request, download: Download) -> FormatName:
    """The format that the query names, else the one that `Accept` likes best, else JSON."""
    best: tuple[float, FormatName] = (0, "json")
    for offer in request.headers.get("accept", "").split(","):
        weight = re.search(r";\s*q=([01](?:\.[0-9]*)?)", offer)
        liking = float(weight[1]) if weight else 1
        if (name := format_named(offer.partition(";")[0])) and liking > best[0]:
            best = liking, name
    return download.format or best[1]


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
    return Response(pydantic_core.to_json(page), 200, _HEADERS, "application/json")
