"""What routes can ask FastAPI for."""

from typing import Annotated

from fastapi import Depends, Request

from app.calculators.inputs import Inputs
from app.runs.runner import Runner
from app.settings import Settings
from app.storage import Store
from app.storage.models import RunRecord


async def _settings(request: Request) -> Settings:
    return request.app.state.settings


async def _runner(request: Request) -> Runner:
    return request.app.state.runner


async def _store(request: Request) -> Store:
    return Store(request.app.state.database)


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
