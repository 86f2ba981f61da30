"""A Procrastinate worker on a thread of its own, which outlives outages of the database."""

import asyncio
import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from app.settings import Settings
from app.storage import jobs
from app.storage.database import Database

if TYPE_CHECKING:
    from procrastinate import App

SECONDS_BEFORE_RESTART = 1
log = logging.getLogger(__name__)


class QueueWorker(threading.Thread):
    """Calls `compute` with the id of each long run that it is given."""

    def __init__(
        self, database: Database, settings: Settings, compute: Callable[[str], None]
    ) -> None:
        super().__init__(name="queue", daemon=True)
        self._database = database
        self._settings = settings
        self._compute = compute
        self._stopping = threading.Event()
        self._cancel: Callable[[], object] = lambda: None

    def run(self) -> None:
        # psycopg needs a selector, which is not the default on Windows.
        runner = asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
        with runner, suppress(asyncio.CancelledError):
            runner.run(self._work())

    def stop(self) -> None:
        """Take no more jobs. The thread ends when those in hand have."""
        self._stopping.set()
        with suppress(RuntimeError):  # The loop has closed already.
            self._cancel()

    async def _work(self) -> None:
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        assert task is not None
        self._cancel = lambda: loop.call_soon_threadsafe(task.cancel)
        app = self._app()
        timeout = self._settings.worker_timeout_seconds
        while not self._stopping.is_set():
            try:
                await app.open_async()
                await app.run_worker_async(
                    queues=[jobs.QUEUE],
                    concurrency=self._settings.long_runs_at_once,
                    delete_jobs="always",
                    install_signal_handlers=False,
                    fetch_job_polling_interval=timeout / 5,
                    update_heartbeat_interval=timeout / 5,
                    stalled_worker_timeout=timeout,
                )
            except Exception as error:
                log.warning("The queue is unavailable", extra={"reason": type(error).__name__})
            finally:
                await app.close_async()
            if not self._stopping.is_set():
                await asyncio.sleep(SECONDS_BEFORE_RESTART)

    def _app(self) -> "App":
        from procrastinate import App, PsycopgConnector

        url = self._database.engine.url
        _, parameters = self._database.engine.dialect.create_connect_args(url)
        parameters = {name: value for name, value in parameters.items() if name != "context"}
        app = App(connector=PsycopgConnector(kwargs=parameters, min_size=1, max_size=2, timeout=5))

        @app.task(name=jobs.TASK, queue=jobs.QUEUE)
        def compute_run(run_id: str) -> None:
            self._compute(run_id)

        return app
