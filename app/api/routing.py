"""What all routes under /v1 have in common."""

from collections.abc import Callable, Coroutine
from functools import cached_property
from typing import Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.routing import APIRoute

from app.api.access import caller_of
from app.api.bodies import LimitedRequest
from app.api.dependencies import BEARER
from app.api.errors import PROBLEM_RESPONSES
from app.faults import InputError
from app.storage.owned import read_only_key


class StrictRoute(APIRoute):
    """Checks the caller, the query's names and the body's size, before the body is read."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def strictly(request: Request) -> Response:
            caller = await caller_of(request)
            # A read-only `Store` refuses every write; this spares reading a body first.
            if caller.read_only and self.status_code == 201:
                raise read_only_key()
            if unknown := request.query_params.keys() - self._query_parameters:
                known = ", ".join(sorted(self._query_parameters)) or "none"
                hint = f"This route takes: {known}."
                raise InputError("There is no such parameter.", hint=hint, field=min(unknown))
            # FastAPI reads a declared body into memory, whatever its type is said to be.
            return await handle(LimitedRequest(request, takes_files=self.body_field is None))

        return strictly

    @cached_property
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
    return APIRouter(
        prefix="/v1",
        tags=[tag],
        route_class=StrictRoute,
        dependencies=[Depends(BEARER)],
        responses=PROBLEM_RESPONSES,
    )
