"""Compute runs on threads of the service, so that no request waits for another."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor

from app.calculators.inputs import Inputs
from app.runs.execution import accept, execute
from app.runs.plan import Plan
from app.schemas.requests import RunRequest
from app.settings import Settings
from app.storage.attempts import claim, unfinished_runs
from app.storage.database import Database
from app.storage.models import RunRecord


class Runner:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings
        self._stop = threading.Event()
        self._small = ThreadPoolExecutor(4, "small-run")
        self._long = ThreadPoolExecutor(1, "long-run")

    def submit(self, request: RunRequest, inputs: Inputs) -> tuple[RunRecord, Future[None]]:
        """Check, store and queue a run. The future is done when the run has ended."""
        run, plan = accept(request, inputs, inputs.store)
        if plan.work <= self._settings.small_run_cells:
            return run, self._small.submit(self._execute, run.id, plan)
        # A long run may wait, and should not hold its arrays meanwhile.
        return run, self._long.submit(self._execute, run.id, None)

    def resume(self) -> None:
        """Take up the runs that a restart interrupted."""
        for run_id in unfinished_runs(self._database):
            self._long.submit(self._execute, run_id, None)

    def close(self) -> None:
        """Stop within a projected year. What has not ended stays queued."""
        self._stop.set()
        for threads in (self._small, self._long):
            threads.shutdown(cancel_futures=True)

    def _execute(self, run_id: str, plan: Plan | None) -> None:
        if attempt := claim(self._database, run_id):
            execute(attempt, plan, self._settings, self._stop)
