"""Up to 2,131 synthetic communes with shared rates, over 31 years."""

import time
from typing import Any

from benchmarks.bare_loop import bare_loop, core
from benchmarks.harness import peak_memory, plan_of, report, service, timed
from tests import regions
from tests.client import OverHttp, eventually


def main() -> None:
    for communes in (533, 2131):
        measure(communes)


def measure(communes: int) -> None:
    print(f"  {communes:,} communes")
    tables = regions.country(communes)
    population, rates, entries, moves, _ = tables.values()
    with service() as (client, url):
        request = regions.request(client, population, rates, entries)
        run = store(client, request, "unlinked")
        path = f"/v1/runs/{run['id']}/results?format=csv"
        timed("GET one commune, every cell", lambda: client.get(f"{path}&region=R0300"), 5)
        timed("GET yearly totals", lambda: client.get(f"{path}&by=year"), 3)
        plan = plan_of(run, url)
        timed("baseline: bare numpy loop", lambda: bare_loop(plan), 3)
        timed("core, unlinked", lambda: core(plan), 3)
        client.delete(f"/v1/runs/{run['id']}")

        whole = regions.request(client, regions.summed(population), rates, regions.summed(entries))
        request["hypotheses"].append(client.upload_frame(moves))
        store(client, request | {"controls": {"run": client.run(whole)["id"]}}, "moves, fitted")


def store(client: OverHttp, request: dict[str, Any], label: str) -> dict[str, Any]:
    """Post a run and follow it to its end."""
    started, years = time.perf_counter(), set()
    address = client.post("/v1/runs?wait=0", json=request).headers["location"]

    def ended() -> dict[str, Any] | None:
        run = client.get(address).json()
        years.add(run["progress_year"])
        return run if run["finished_at"] else None

    run = eventually(ended, seconds=600)
    assert run["status"] == "succeeded", run["error"]
    seconds = time.perf_counter() - started
    report(f"posted and stored, {label}", f"{seconds:.1f} s", f"{len(years)} states of progress")
    report("peak memory of the service so far, uploads included", peak_memory(client.process.pid))
    return run
