"""Request bodies, read within the limits."""

from typing import Any

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.types import Message

from app.faults import Refusal, TooLarge
from app.schemas.validation import parse_json
from app.settings import Settings


class LimitedRequest(Request):
    """Refuses a body as soon as it is known to be too large: by its header, or as it arrives."""

    def __init__(self, request: Request, *, takes_files: bool) -> None:
        super().__init__(request.scope, self._receive_within_limit)
        self._source = request.receive
        self._settings: Settings = request.app.state.settings
        self._size = 0
        content_type = self.headers.get("content-type", "").lower()
        self._is_upload = takes_files and content_type.startswith("multipart/form-data")
        declared = self.headers.get("content-length", "")
        if declared.isdecimal():
            self._check(float(declared))

    async def json(self) -> Any:
        depth = self._settings.max_json_depth
        try:
            return await run_in_threadpool(parse_json, await self.body(), "body", depth)
        except Refusal as refusal:
            # FastAPI turns anything else that is raised while it reads a body into a bare 400.
            raise HTTPException(refusal.status) from refusal

    async def _receive_within_limit(self) -> Message:
        message = await self._source()
        self._size += len(message.get("body", b""))
        self._check(self._size)
        return message

    def _check(self, size: float) -> None:
        settings = self._settings
        if size > settings.max_body_bytes:
            raise TooLarge(
                f"The body is larger than the limit of {settings.max_body_bytes:,} bytes.",
                hint="Send large tables as Parquet files, or raise COHORTA_MAX_BODY_BYTES.",
            )
        if size > settings.max_json_bytes and not self._is_upload:
            raise TooLarge(
                f"The body is larger than the limit of {settings.max_json_bytes:,} bytes for JSON.",
                hint="Upload large tables as files, or raise COHORTA_MAX_JSON_BYTES.",
            )
