"""Cursor paging."""

from typing import Annotated
from urllib.parse import parse_qs

from fastapi import Request
from pydantic import AfterValidator, Field

from app.schemas.base import Schema, Text


def _bare(cursor: str) -> str:
    """The cursor itself, also when the whole address of the page is given."""
    return parse_qs(cursor.partition("?")[2]).get("cursor", [cursor])[0]


Cursor = Annotated[str, AfterValidator(_bare)]


class Listing(Schema):
    name: Text | None = None
    """A part of the name, in any letter case."""
    limit: int = Field(100, ge=1, le=1000)
    cursor: Cursor | None = None
    """`next` of the page before."""


def next_page(request: Request, cursor: str | None) -> str | None:
    if cursor is None:
        return None
    url = request.url.include_query_params(cursor=cursor)
    return f"{url.path}?{url.query}"
