"""Accept a run, and make one attempt at computing it."""

import logging
import threading
import time
from dataclasses import asdict, replace

from app import __version__
from app.calculators.inputs import Inputs
from app.faults import Refusal
from app.runs.methods import plan_run
from app.runs.plan import Plan
from app.runs.writer import ResultWriter
from app.schemas.base import Problem
from app.schemas.requests import RUN_REQUEST, RunRequest
from app.schemas.runs import INTERNAL_ERROR
from app.settings import Settings
from app.storage import Store
from app.storage.attempts import Attempt, Superseded
from app.storage.database import Database
from app.storage.models import RunRecord, new_id
from app.storage.refusals import Unavailable

log = logging.getLogger(__name__)


class _Stopped(Exception):
    pass


def accept(
    request: RunRequest,
    inputs: Inputs,
    store: Store,
    *,
    run_id: str | None = None,
    fingerprint: str | None = None,
    at_once: bool = False,
) -> tuple[RunRecord, Plan]:
    """Check a request, and only then store it as a queued run.

    This process holds it, unless it is for the workers. `at_once` treats any run as a small one.
    """
    started = time.monotonic()
    plan = plan_run(request, inputs)
    is_small = at_once or plan.work <= inputs.settings.small_run_cells
    run = store.runs.add(
        id=run_id or new_id(),
        name=request.name,
        method=request.method,
        base_year=request.base_year,
        last_year=request.last_year,
        version=__version__,
        request=plan.request.model_dump_json(exclude_none=True),
        fingerprint=fingerprint,
        inputs=[used.model_dump() for used in inputs.used],
        layout=plan.layout.to_json(),
        notices=[asdict(notice) for notice in inputs.notices],
        timings={"checking": time.monotonic() - started},
        is_small=is_small,
        holder=store.database.process_id if stays_here(store.database, is_small) else None,
        datasets={used.dataset for used in inputs.used if used.dataset and store == inputs.store},
        parents={used.run for used in inputs.used if used.run and store == inputs.store},
        most_queued=inputs.settings.max_queued_runs,
    )
    return run, plan


def stays_here(database: Database, is_small: bool) -> bool:
    """Whether a run is computed by the process that has it, and not by just any worker."""
    return is_small or not database.is_postgresql


def stored_plan(store: Store, run_id: str, settings: Settings) -> Plan:
    """The plan of a stored run, made again from its request."""
    return plan_run(RUN_REQUEST.validate_json(store.runs.request(run_id)), Inputs(store, settings))


def execute(attempt: Attempt, plan: Plan | None, settings: Settings, stop: threading.Event) -> None:
    """Take a run to its end or, once `stop` is set, put it back in the queue."""
    started = time.monotonic()
    try:
        outcome = _conclude(replace(attempt, stop=stop), plan, settings)
    except Superseded:
        outcome = "superseded"
    except Unavailable:
        outcome = "interrupted"
    facts = {"run_id": attempt.run.id, "attempt": attempt.run.attempts, "outcome": outcome}
    log.info("Attempt ended", extra=facts | {"seconds": round(time.monotonic() - started, 3)})


def _conclude(attempt: Attempt, plan: Plan | None, settings: Settings) -> str:
    try:
        _compute(attempt, plan or _plan_again(attempt, settings))
    except _Stopped:
        attempt.release()
        return "released"
    except (Superseded, Unavailable):
        raise
    except Refusal as refusal:
        attempt.fail(Problem.of(refusal).model_dump())
    except Exception:
        log.exception("Run failed", extra={"run_id": attempt.run.id})
        attempt.fail(INTERNAL_ERROR.model_dump())
    else:
        return "succeeded"
    return "failed"


def _plan_again(attempt: Attempt, settings: Settings) -> Plan:
    store = Store(attempt.database, attempt.run.office)
    plan = attempt.outlasting_outages(lambda: stored_plan(store, attempt.run.id, settings))
    # The run may have been accepted by an earlier version.
    attempt.amend(layout=plan.layout.to_json())
    return plan


def _compute(attempt: Attempt, plan: Plan) -> None:
    def checkpoint() -> None:
        if attempt.stop.is_set():
            raise _Stopped

    started = time.monotonic()
    writer = ResultWriter(attempt, plan.layout, checkpoint)
    plan.compute(writer)
    computing = time.monotonic() - started - writer.seconds
    writer.finish(attempt.run.timings | {"computing": computing, "storing": writer.seconds})
