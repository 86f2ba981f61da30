"""What all routes under /v1 have in common."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException

from app.api.errors import PROBLEM_RESPONSES
from app.faults import InputError, Refusal
from app.schemas.validation import parse_json


class _JsonRequest(Request):
    async def json(self) -> Any:
        try:
            return await run_in_threadpool(parse_json, await self.body(), "body")
        except Refusal as refusal:
            # FastAPI turns anything else that is raised while it reads a body into a bare 400.
            raise HTTPException(refusal.status) from refusal


class StrictRoute(APIRoute):
    """Refuses unknown query parameters, and says what is wrong with unreadable JSON."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def strictly(request: Request) -> Response:
            if unknown := request.query_params.keys() - self._query_parameters():
                known = ", ".join(sorted(self._query_parameters())) or "none"
                hint = f"This route takes: {known}."
                raise InputError("There is no such parameter.", hint=hint, field=min(unknown))
            return await handle(_JsonRequest(request.scope, request.receive))

        return strictly

    def _query_parameters(self) -> set[str]:
        names: set[str] = set()
        dependants = [self.dependant]
        while dependants:
            dependant = dependants.pop()
            dependants += dependant.dependencies
            for parameter in dependant.query_params:
                model_fields = getattr(parameter.field_info.annotation, "model_fields", None)
                names.update(model_fields or [parameter.alias])
        return names


def v1_router(tag: str) -> APIRouter:
    return APIRouter(prefix="/v1", tags=[tag], route_class=StrictRoute, responses=PROBLEM_RESPONSES)
