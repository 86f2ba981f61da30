"""Every error as `application/problem+json`."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.faults import Refusal
from app.schemas.base import Problem
from app.schemas.validation import invalid_fields

PROBLEM_JSON = "application/problem+json"
_CONTENT = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}}
PROBLEM_RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {
        "description": "Refused; `errors` says why. 401: no valid key. 403: not allowed. "
        "404: not found. 409: not in the present state. 413: over a limit. 422: bad input. "
        "429: too many queued runs, see `Retry-After`.",
        "content": _CONTENT,
    },
    503: {"description": "The database is unavailable; see `Retry-After`.", "content": _CONTENT},
}


def problem_response(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    return Response(problem.model_dump_json(), problem.status, headers, PROBLEM_JSON)


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(Refusal)
    async def refused(_: Request, refusal: Refusal) -> Response:
        return problem_response(Problem.of(refusal), refusal.headers)

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        errors = [{**e, "loc": e["loc"][1:]} for e in error.errors()]
        return await refused(request, invalid_fields(errors, error.body))

    @app.exception_handler(HTTPException)
    async def http(request: Request, error: HTTPException) -> Response:
        if isinstance(error.__cause__, Refusal):
            return await refused(request, error.__cause__)
        title = HTTPStatus(error.status_code).phrase
        problem = Problem(title=title, status=error.status_code, detail=error.detail)
        if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
            return problem_response(problem, await _allow(request) or error.headers)
        return problem_response(problem, error.headers)

    @app.exception_handler(ClientDisconnect)
    async def broken_off(request: Request, _: ClientDisconnect) -> Response:
        return await refused(request, Refusal("The connection closed before the body's end."))


async def _allow(request: Request) -> dict[str, str]:
    """All the methods of a path. The router knows only those of the first route that has it."""
    paths = (await run_in_threadpool(request.app.openapi))["paths"]
    methods = paths.get(getattr(request.scope.get("route"), "path", None), ())
    return {"Allow": ", ".join(sorted(methods)).upper()} if methods else {}
