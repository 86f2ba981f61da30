"""The official scenario for Aargau: 404 cells, one scenario, 31 years."""

import numpy as np
import pandas as pd

from benchmarks.bare_loop import bare_loop, core
from benchmarks.harness import plan_of, report, service, timed
from tests import plain_equations
from tests.aargau import aargau_file, aargau_request
from tests.cases import by_cell


def main() -> None:
    frames = [pd.read_csv(aargau_file(name)) for name in ("population.csv", "hypotheses.csv")]
    tables = plain_equations.from_frames(*frames)
    with service() as (client, url):
        request = aargau_request(client)
        run = client.run(request)
        plan = plan_of(run, url)
        np.testing.assert_allclose(core(plan), bare_loop(plan), atol=1e-8)
        timed(
            "baseline: plain Python, cell by cell",
            lambda: plain_equations.project(*tables, range(2025, 2056), range(15, 50)),
            10,
        )
        timed("baseline: bare numpy loop", lambda: bare_loop(plan), 300)
        timed("core", lambda: core(plan), 300)
        timed("baseline: GET /health", lambda: client.get("/health"), 50)
        timed("POST /v1/runs, stored in PostgreSQL", lambda: client.run(request), 50)
        path = f"/v1/runs/{run['id']}/results?format=csv"
        timed("GET all 12,524 rows as CSV", lambda: client.get(path), 20)
        rows = by_cell(client.results(run).drop(columns="scenario"))
    gaps = rows.population - by_cell(pd.read_csv(aargau_file("official.csv"))).population
    report("largest gap to an official cell", f"{gaps.abs().max():.3f}", "people")
    report(
        "largest gap to a yearly total", f"{gaps.groupby('year').sum().abs().max():.3f}", "people"
    )
