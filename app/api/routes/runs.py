"""Post, list, fetch, cancel and delete runs."""

from typing import Annotated

from fastapi import Body, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.dependencies import InputsDep, RunnerDep, StoreDep
from app.api.paging import Listing, next_page
from app.api.routing import v1_router
from app.api.waiting import after_waiting
from app.examples import openapi_examples
from app.schemas.base import Page, Text
from app.schemas.requests import RunRequest
from app.schemas.runs import Run, Status

router = v1_router("Runs")


class RunListing(Listing):
    status: Status | None = None
    method: Text | None = None


@router.post("/runs", status_code=201)
async def create_run(
    request: Annotated[RunRequest, Body(openapi_examples=openapi_examples())],
    inputs: InputsDep,
    runner: RunnerDep,
    http: Request,
    response: Response,
    wait: Annotated[float, Query(ge=0, le=60, description="Seconds to wait for the end.")] = 10,
) -> Run:
    """Check a request, store it and project it. Answers when the run ends or the wait is over."""
    run, ended = await run_in_threadpool(runner.submit, request, inputs)
    run = await after_waiting(inputs.store, run, ended, wait, http.app.state.stopping)
    response.headers["Location"] = f"/v1/runs/{run.id}"
    return Run.model_validate(run)


@router.get("/runs")
def list_runs(listing: Annotated[RunListing, Query()], store: StoreDep, http: Request) -> Page[Run]:
    """Runs, newest first."""
    runs, cursor = store.runs.page(**listing.model_dump())
    return Page(items=[Run.model_validate(run) for run in runs], next=next_page(http, cursor))


@router.get("/runs/{run_id}")
def get_run(run_id: str, store: StoreDep) -> Run:
    return Run.model_validate(store.runs.get(run_id))


@router.get("/runs/{run_id}/request", response_model=RunRequest)
def get_request(run_id: str, store: StoreDep) -> Response:
    """The run's request with its defaults filled in. Post it to run it again."""
    return Response(store.runs.request(run_id), media_type="application/json")


@router.post("/runs/{run_id}/cancellation")
def cancel_run(run_id: str, store: StoreDep) -> Run:
    """Stop a run that is queued or running. It keeps its request, and has no result."""
    return Run.model_validate(store.runs.cancel(run_id))


@router.delete("/runs/{run_id}", status_code=204)
def delete_run(run_id: str, store: StoreDep) -> None:
    """Delete a run and its result. A run that another is fitted to cannot be deleted."""
    store.runs.delete(run_id)
