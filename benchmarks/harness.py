"""Timing, and a real service on PostgreSQL to time."""

import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from app.runs.execution import stored_plan
from app.settings import Settings
from app.storage import Store
from app.storage.database import Database
from tests.client import OverHttp, serving
from tests.postgresql import postgresql_server, throwaway_database


def timed(label: str, work: Callable[[], object], repeats: int, *, warm_up: bool = True) -> float:
    """Print and return the median time of `work`, in seconds."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    median = statistics.median(times)
    report(label, f"{median * 1000:,.1f} ms", f"median of {repeats}" if repeats > 1 else "")
    return median


def report(label: str, figure: str, remark: str = "") -> None:
    print(f"  {label:<58}{figure:>14}  {remark}".rstrip(), flush=True)


@contextmanager
def service() -> Iterator[tuple[OverHttp, str]]:
    """`cohorta serve` on an empty PostgreSQL database: a client, and the database's URL."""
    with postgresql_server() as server, throwaway_database(server) as url, serving(url) as client:
        yield client, url


def plan_of(run: dict[str, Any], database_url: str) -> Any:
    """A stored run's plan, to time its core in this process."""
    database = Database(database_url)
    plan = stored_plan(Store(database), run["id"], Settings())
    database.close()
    return plan


def peak_memory(pid: int) -> str:
    """The most memory that a process has held, as Linux reports it."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    kilobytes = next(int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
    return f"{kilobytes * 1024 / 1e6:,.0f} MB"
