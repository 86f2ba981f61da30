"""Wait for the end of a run, wherever it is computed, without taking up a thread."""

import asyncio
import threading
import time
from concurrent.futures import Future
from contextlib import suppress

from fastapi.concurrency import run_in_threadpool

from app.storage import Store
from app.storage.attempts import UNFINISHED
from app.storage.models import RunRecord
from app.storage.refusals import Unavailable

SECONDS_BETWEEN_LOOKS = 0.2


async def after_waiting(
    store: Store,
    run: RunRecord,
    ended: Future[None] | None,
    seconds: float,
    stopping: threading.Event,
) -> RunRecord:
    """The run when it has ended, the time is up or the service is `stopping`.

    `ended` spares the pause between two looks, if this process computes the run.
    """
    deadline = time.monotonic() + seconds
    here = asyncio.wrap_future(ended) if ended else None
    while run.status in UNFINISHED and not stopping.is_set():
        pause = min(SECONDS_BETWEEN_LOOKS, deadline - time.monotonic())
        if pause <= 0:
            break
        if here is None:
            await asyncio.sleep(pause)
        elif (await asyncio.wait([here], timeout=pause))[0]:
            here = None
        # The run was accepted, so an outage must not make the answer say otherwise.
        with suppress(Unavailable):
            run = await run_in_threadpool(store.runs.get, run.id)
    return run
