"""1,000 draws of the official scenario for Aargau: 404 cells, 31 years."""

from functools import partial

from benchmarks.bare_loop import core
from benchmarks.harness import peak_memory, plan_of, report, service, timed
from tests.aargau import aargau_request

DRAWS = 1000


def main() -> None:
    with service() as (client, url):
        plain = aargau_request(client)
        plan = plan_of(client.run(plain), url)
        label = "baseline: the core 1,000 times, not stored"
        timed(label, lambda: [core(plan) for _ in range(DRAWS)], 1, warm_up=False)
        request = plain | {"uncertainty": {"draws": DRAWS}}
        timed("POST /v1/runs, 1,000 draws stored in PostgreSQL", partial(client.run, request), 5)
        with_chance = plain | {"uncertainty": {"draws": DRAWS, "chance": True}}
        timed("the same, with chance in births and deaths", partial(client.run, with_chance), 3)
        results = partial(client.results, client.run(request), quantiles="0.1,0.5,0.9")
        timed("GET quantiles of every count by year", partial(results, by="year"), 5)
        timed("GET quantiles of every cell in one year", partial(results, year=2055), 5)
        timed("GET quantiles of every cell in every year", results, 3)
        report("peak memory of the service", peak_memory(client.process.pid))
