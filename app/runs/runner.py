"""The runs of one process, be it a service or a worker. They are computed on threads."""

import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from datetime import timedelta

from app.calculators.inputs import Inputs
from app.runs.execution import accept, execute, stays_here
from app.runs.plan import Plan
from app.runs.queue_worker import QueueWorker
from app.schemas.base import Problem
from app.schemas.requests import RunRequest
from app.settings import Settings
from app.storage import holders
from app.storage.attempts import claim
from app.storage.database import Database
from app.storage.models import RunRecord, new_id
from app.storage.refusals import Unavailable

SMALL_RUNS_AT_ONCE = 4
BEATS_PER_TIMEOUT = 10
SECONDS_TO_STOP = 5
log = logging.getLogger(__name__)


class Runner:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings
        self._timeout = timedelta(seconds=settings.worker_timeout_seconds)
        self._beat_seconds = settings.worker_timeout_seconds / BEATS_PER_TIMEOUT
        self._stop = threading.Event()
        self._small = ThreadPoolExecutor(SMALL_RUNS_AT_ONCE, "small-run")
        self._long = ThreadPoolExecutor(max(1, settings.long_runs_at_once), "long-run")
        self._worker = QueueWorker(database, settings, self._answer_job)
        self._watchers: list[threading.Thread] = []
        self._in_hand: list[str] = []
        """The runs that a thread works on or will get to. One may be listed more than once."""
        self._patient_until = 0.0

    def start(self) -> None:
        """Join the other processes: take jobs, and take up the runs that nobody holds."""
        holders.beat(self._database, self._timeout)
        if self._database.is_postgresql and self._settings.long_runs_at_once:
            self._worker.start()
        # Two threads, so that a slow recovery never delays the heartbeat.
        for watch in (self._keep_beating, self._keep_recovering):
            self._watchers.append(threading.Thread(target=watch, daemon=True))
            self._watchers[-1].start()

    def submit(
        self, request: RunRequest, inputs: Inputs, *, at_once: bool = False
    ) -> tuple[RunRecord, Future[None] | None]:
        """Check, store and queue a run. If this process computes it, the future tells when."""
        runs = inputs.store.runs
        fingerprint = runs.fingerprint(request.model_dump)
        if earlier := runs.added_before(fingerprint):
            return earlier, None
        runs.require_room(self._settings.max_queued_runs)
        run_id = new_id()
        with self._holding(run_id):
            run, plan = accept(
                request,
                inputs,
                inputs.store,
                run_id=run_id,
                fingerprint=fingerprint,
                at_once=at_once,
            )
            if run.id != run_id or run.holder is None:
                return run, None
            # A long run may wait, and should not hold its arrays meanwhile.
            return run, self._schedule(run_id, run.is_small, plan if run.is_small else None)

    def close(self) -> None:
        """Stop within a projected year. What has not ended goes back to the queue."""
        self._worker.stop()
        self._stop.set()
        deadline = time.monotonic() + SECONDS_TO_STOP
        for thread in (*self._watchers, self._worker):
            if thread.is_alive():
                thread.join(max(0, deadline - time.monotonic()))
        for threads in (self._small, self._long):
            threads.shutdown(wait=False, cancel_futures=True)
        while self._in_hand and time.monotonic() < deadline:
            time.sleep(0.01)
        with suppress(Unavailable):
            holders.leave(self._database)

    @contextmanager
    def _holding(self, run_id: str) -> Iterator[None]:
        self._in_hand.append(run_id)
        try:
            yield
        finally:
            self._in_hand.remove(run_id)

    def _schedule(self, run_id: str, is_small: bool, plan: Plan | None) -> Future[None]:
        self._in_hand.append(run_id)
        threads = self._small if is_small else self._long
        # In the context of the request, the run's log lines carry its id.
        future = threads.submit(copy_context().run, self._execute, run_id, plan)
        future.add_done_callback(lambda _: self._in_hand.remove(run_id))
        return future

    def _answer_job(self, run_id: str) -> None:
        with self._holding(run_id):
            self._execute(run_id, None)

    def _execute(self, run_id: str, plan: Plan | None) -> None:
        while not self._stop.is_set():
            try:
                attempt = claim(self._database, run_id)
            except Unavailable:
                self._stop.wait(self._beat_seconds)
                continue
            if attempt:
                log.info("Attempt began", extra={"run_id": run_id, "attempt": attempt.run.attempts})
                execute(attempt, plan, self._settings, self._stop)
            return

    def _keep_beating(self) -> None:
        while not self._stop.wait(self._beat_seconds):
            with self._come_what_may():
                holders.beat(self._database, self._timeout)

    def _keep_recovering(self) -> None:
        while not self._stop.is_set():
            with self._come_what_may():
                self._database.check()
                if time.monotonic() >= self._patient_until:
                    holders.forget_the_silent(self._database, self._timeout)
                    for run in holders.abandoned_runs(self._database, self._in_hand):
                        self._recover(run)
            self._stop.wait(self._beat_seconds)

    @contextmanager
    def _come_what_may(self) -> Iterator[None]:
        try:
            yield
        except Unavailable:
            # In an outage nobody can beat. When it is over, the others get time to do so.
            self._patient_until = time.monotonic() + self._timeout.total_seconds()
        except Exception:
            log.exception("Watching over the runs failed")

    def _recover(self, run: holders.Abandoned) -> None:
        if self._stop.is_set():
            return
        facts = {"run_id": run.id, "interruptions": run.losses}
        if run.status == "running" and run.losses >= self._settings.max_attempts:
            if holders.give_up(self._database, run, _interrupted(run.losses).model_dump()):
                log.error("Run given up", extra=facts)
            return
        here = stays_here(self._database, run.is_small)
        if holders.requeue(self._database, run, here=here):
            log.info("Run queued again", extra=facts)
            if here:
                self._schedule(run.id, run.is_small, None)


def _interrupted(times: int) -> Problem:
    detail = (
        f"The run was interrupted {times} times, which is the limit. "
        "It may need more memory than the machine has. Send it again, or make it smaller."
    )
    return Problem(title="The run was given up", status=500, detail=detail)
