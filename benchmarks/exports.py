"""Each format and the report, for one synthetic canton and for 2,131 synthetic communes."""

from functools import partial

from benchmarks.harness import peak_memory, report, service, timed
from tests import regions
from tests.client import OverHttp, eventually


def main() -> None:
    for count, selection in ((1, ""), (2131, "&year=2055")):
        print(f"  {count:,} region(s)")
        population, rates, entries, *_ = regions.country(count).values()
        with service() as (client, _):
            request = regions.request(client, population, rates, entries)
            run = client.post("/v1/runs", json=request).headers["location"]
            eventually(partial(has_ended, client, run), seconds=600)
            before = peak_memory(client.process.pid)
            cells = f"{run}/results?{selection}&format="
            measured = {
                f"baseline: every cell{selection.replace('&year=', ' of ')} as CSV": f"{cells}csv",
                "the same, in whole persons": f"{cells}csv&round=true",
                "the same as Parquet": f"{cells}parquet",
                "the same as JSON-stat": f"{cells}json-stat",
                "yearly totals by region as XLSX": f"{run}/results?by=region&format=xlsx",
                "the report": f"{run}/report",
                "the report of one region": f"{run}/report?region=R0000",
            }
            if count == 1:
                measured["every cell as XLSX"] = f"{cells}xlsx"
            for label, address in measured.items():
                timed(
                    label,
                    partial(download, client, address),
                    3 if count == 1 else 1,
                    warm_up=count == 1,
                )
            report(
                "peak memory of the service", peak_memory(client.process.pid), f"{before} before"
            )


def has_ended(client: OverHttp, run: str) -> bool:
    return client.get(run).json()["finished_at"] is not None


def download(client: OverHttp, address: str) -> None:
    with client.stream("GET", address) as response:
        response.raise_for_status()
        for _ in response.iter_raw():
            pass
