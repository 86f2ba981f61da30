"""What routes can ask FastAPI for."""

import re
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPBearer

from app.api.access import caller_of
from app.calculators.inputs import Inputs
from app.faults import InputError
from app.runs.runner import Runner
from app.settings import Settings
from app.storage import Store
from app.storage.models import RunRecord

IDEMPOTENCY_KEY_PATTERN = "[ -~]{1,255}"
BEARER = HTTPBearer(
    scheme_name="key",
    description="A key from `cohorta keys create`. While none exists, none is needed.",
    auto_error=False,
)
"""Declares the key in OpenAPI. It is `caller_of` that checks it."""


async def _settings(request: Request) -> Settings:
    return request.app.state.settings


async def _runner(request: Request) -> Runner:
    return request.app.state.runner


async def _store(request: Request, _: Annotated[object, Depends(BEARER)]) -> Store:
    caller = await caller_of(request)
    key = request.headers.get("idempotency-key") if request.method == "POST" else None
    if key is not None and not re.fullmatch(IDEMPOTENCY_KEY_PATTERN, key):
        message = "It must have 1 to 255 printable ASCII characters."
        raise InputError(message, hint="A UUID will do.", field="Idempotency-Key", value=key)
    return Store(request.app.state.database, caller.office, caller.read_only, key)


SettingsDep = Annotated[Settings, Depends(_settings)]
RunnerDep = Annotated[Runner, Depends(_runner)]
StoreDep = Annotated[Store, Depends(_store)]
"""The calling office's view of the database."""


async def _inputs(store: StoreDep, settings: SettingsDep) -> Inputs:
    return Inputs(store, settings)


def _succeeded_run(run_id: str, store: StoreDep) -> RunRecord:
    return store.runs.succeeded(run_id)


InputsDep = Annotated[Inputs, Depends(_inputs)]
SucceededRun = Annotated[RunRecord, Depends(_succeeded_run)]
"""The run of the path's `run_id`; 409 if it has no result."""
