"""Accept a run, and make one attempt at computing it."""

import logging
import threading
import time
from contextlib import suppress
from dataclasses import asdict

from app import __version__
from app.calculators.inputs import Inputs
from app.faults import Refusal
from app.runs.methods import plan_run
from app.runs.plan import Plan
from app.runs.writer import ResultWriter
from app.schemas.base import Problem
from app.schemas.requests import RUN_REQUEST, RunRequest
from app.settings import Settings
from app.storage import Store
from app.storage.attempts import Attempt, Superseded
from app.storage.models import RunRecord

MAX_ATTEMPTS = 5
log = logging.getLogger(__name__)


class _Stopped(Exception):
    pass


def accept(request: RunRequest, inputs: Inputs, store: Store) -> tuple[RunRecord, Plan]:
    """Check a request, and only then store it as a queued run."""
    started = time.monotonic()
    plan = plan_run(request, inputs)
    run = store.runs.add(
        name=request.name,
        method=request.method,
        base_year=request.base_year,
        last_year=request.last_year,
        version=__version__,
        request=plan.request.model_dump_json(exclude_none=True),
        inputs=[used.model_dump() for used in inputs.used],
        layout=plan.layout.to_json(),
        notices=[asdict(notice) for notice in inputs.notices],
        timings={"checking": time.monotonic() - started},
        datasets={used.dataset for used in inputs.used if used.dataset and store == inputs.store},
        parents={used.run for used in inputs.used if used.run and store == inputs.store},
    )
    return run, plan


def stored_plan(store: Store, run_id: str, settings: Settings) -> Plan:
    """The plan of a stored run, made again from its request."""
    return plan_run(RUN_REQUEST.validate_json(store.runs.request(run_id)), Inputs(store, settings))


def execute(attempt: Attempt, plan: Plan | None, settings: Settings, stop: threading.Event) -> None:
    """Take a run to its end or, once `stop` is set, put it back in the queue."""
    with suppress(Superseded):
        try:
            _compute(attempt, plan, settings, stop)
        except _Stopped:
            attempt.release()
        except Superseded:
            raise
        except Refusal as refusal:
            attempt.fail(Problem.of(refusal).model_dump())
        except Exception:
            log.exception("Run %s failed", attempt.run.id)
            detail = "The service met an error of its own; its log has the details."
            attempt.fail(Problem(title="Internal error", status=500, detail=detail).model_dump())


def _compute(
    attempt: Attempt, plan: Plan | None, settings: Settings, stop: threading.Event
) -> None:
    def checkpoint() -> None:
        if stop.is_set():
            raise _Stopped

    run = attempt.run
    if run.attempts > MAX_ATTEMPTS:
        raise Refusal(f"The run was interrupted {MAX_ATTEMPTS} times.", hint="Send it again.")
    plan = plan or stored_plan(Store(attempt.database, run.office), run.id, settings)
    started = time.monotonic()
    writer = ResultWriter(attempt, plan.layout, checkpoint)
    plan.compute(writer)
    computing = time.monotonic() - started - writer.seconds
    writer.finish(run.timings | {"computing": computing, "storing": writer.seconds})
