"""20 clients send 2,000 mixed requests during a long run; then one worker is set against two."""

import random
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import datetime
from typing import Any

import httpx
import numpy as np

from app.examples import synthetic
from app.storage.database import Database
from benchmarks.harness import report
from tests import regions
from tests.client import OverHttp, bearer, eventually, serving, working
from tests.postgresql import postgresql_server, throwaway_database

CLIENTS, REQUESTS = 20, 2000
LONG_RUNS = 8
Send = Callable[[httpx.Client], httpx.Response]


def main() -> None:
    with (
        postgresql_server() as server,
        throwaway_database(server) as url,
        serving(url, env={"COHORTA_LONG_RUNS_AT_ONCE": "0"}) as client,
    ):
        with closing(Database(url)) as database:
            client.headers.update(bearer(database, "Benchmark"))
        population, rates, entries, *_ = regions.country(200).values()
        long = regions.request(client, population, rates, entries)
        mix = mix_of(client)
        print("  baseline: one client, nothing else running")
        send_all(client, mix, clients=1, requests=200)
        with working(url):
            under_load(client, mix, long)
        for workers in (1, 2):
            throughput(client, url, long, workers)


def mix_of(client: OverHttp) -> dict[str, tuple[int, Send]]:
    """Kinds of request, each with its percentage."""
    town = synthetic.town()
    run = f"/v1/runs/{client.run(synthetic.canton())['id']}"
    sums = f"{run}/results?by=sex&age_groups=0,20,65,80&scenario=reference"
    cells = f"{run}/results?year=2055&format=csv"
    return {
        "GET a run": (35, lambda c: c.get(run)),
        "GET a list of 20 runs": (15, lambda c: c.get("/v1/runs?limit=20")),
        "GET sums by sex and age group": (20, lambda c: c.get(sums)),
        "GET one year's cells as CSV": (15, lambda c: c.get(cells)),
        "POST a dataset": (5, lambda c: c.post("/v1/datasets", json=town["population"])),
        "POST a small run, to its end": (10, lambda c: c.post("/v1/runs?wait=60", json=town)),
    }


def send_all(
    client: OverHttp, mix: dict[str, tuple[int, Send]], *, clients: int, requests: int
) -> None:
    kinds = [kind for kind, (share, _) in mix.items() for _ in range(share * requests // 100)]
    random.Random(0).shuffle(kinds)
    seconds: dict[str, list[float]] = defaultdict(list)
    errors: list[str] = []

    def send_share(own: httpx.Client, share: list[str]) -> None:
        for kind in share:
            started = time.perf_counter()
            response = mix[kind][1](own)
            seconds[kind].append(time.perf_counter() - started)
            unfinished = "small run" in kind and response.json()["status"] != "succeeded"
            if unfinished or not response.is_success:
                errors.append(f"{kind}: {response.text[:200]}")

    with ExitStack() as stack, ThreadPoolExecutor(clients) as threads:
        options: dict[str, Any] = {"base_url": client.base_url, "headers": client.headers}
        own = [stack.enter_context(httpx.Client(**options, timeout=120)) for _ in range(clients)]
        started = time.perf_counter()
        list(threads.map(send_share, own, [kinds[i::clients] for i in range(clients)]))
        elapsed = time.perf_counter() - started
    for kind in mix:
        median, p95, p99 = np.percentile(seconds[kind], [50, 95, 99]) * 1000
        report(kind, f"{median:,.1f} ms", f"median; 95%: {p95:,.0f} ms, 99%: {p99:,.0f} ms")
    report(
        f"{len(kinds):,} requests", f"{len(kinds) / elapsed:,.0f} a second", f"{len(errors)} errors"
    )
    assert not errors, errors[:5]


def under_load(client: OverHttp, mix: dict[str, tuple[int, Send]], long: dict[str, Any]) -> None:
    """Long runs follow one another, so that the worker computes from start to end."""
    print(f"  {CLIENTS} clients, while a worker computes long runs")
    addresses = queue(client, long, 80)
    eventually(lambda: client.get(addresses[0]).json()["started_at"])
    send_all(client, mix, clients=CLIENTS, requests=REQUESTS)
    statuses = [client.get(address).json()["status"] for address in addresses]
    assert statuses[-1] == "queued", "the worker ran out of long runs"
    assert "failed" not in statuses
    for address in reversed(addresses):
        client.delete(address)


def throughput(client: OverHttp, url: str, long: dict[str, Any], workers: int) -> None:
    with ExitStack() as stack:
        for _ in range(workers):
            stack.enter_context(working(url))
        addresses = queue(client, long, LONG_RUNS)
        for address in addresses:
            eventually(lambda a=address: client.get(a).json()["finished_at"], seconds=600)
    runs = [client.get(address).json() for address in addresses]
    assert {(run["status"], run["attempts"]) for run in runs} == {("succeeded", 1)}
    first = min(datetime.fromisoformat(run["started_at"]) for run in runs)
    last = max(datetime.fromisoformat(run["finished_at"]) for run in runs)
    rate = LONG_RUNS * 60 / (last - first).total_seconds()
    report(f"runs of 200 regions and 31 years, workers: {workers}", f"{rate:.1f} a minute")


def queue(client: OverHttp, request: dict[str, Any], times: int) -> list[str]:
    return [client.post("/v1/runs?wait=0", json=request).headers["location"] for _ in range(times)]
