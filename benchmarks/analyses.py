"""Indicators and needs of 2,131 synthetic communes over 31 years."""

from benchmarks.harness import peak_memory, report, service, timed
from tests import regions
from tests.client import eventually

PUPILS = {"rates": {"rows": [{"age": 4, "age_end": 14, "need_rate": 0.97}]}, "users_per_unit": 19}


def main() -> None:
    population, rates, entries, *_ = regions.country(2131).values()
    with service() as (client, _):
        request = regions.request(client, population, rates, entries)
        run = client.post("/v1/runs?wait=0", json=request).headers["location"]
        eventually(lambda: client.get(run).json()["finished_at"], seconds=600)
        report("peak memory of the service after the run", peak_memory(client.process.pid))

        def download(label: str, path: str, body: object = None) -> None:
            def send() -> None:
                client.request("POST" if body else "GET", run + path, json=body).raise_for_status()

            timed(label, send, 1, warm_up=False)

        download(
            "baseline: every count, summed by region and sex", "/results?format=csv&by=region,sex"
        )
        download("all indicators by commune", "/indicators?format=csv")
        download("all indicators of the whole", "/indicators?format=csv&by=year")
        download("all indicators of one commune", "/indicators?format=csv&region=R0300")
        download("classes by commune", "/needs?format=csv", PUPILS)
        report("peak memory of the service at the end", peak_memory(client.process.pid))
