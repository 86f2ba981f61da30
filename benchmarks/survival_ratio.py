"""Geneva 1963, and 200 synthetic regions over 30 years by survival ratios."""

import numpy as np

from app.examples import synthetic
from app.examples.geneva_elderly import geneva_1963
from benchmarks.harness import plan_of, service, timed
from tests.cases import grid, inline

REGIONS, YEARS = 200, 30


def main() -> None:
    cells = {"sex": ["f", "m"], "age": range(101)}
    people = np.tile(synthetic.population(15e3, 5e3).sum(axis=0), (REGIONS, 1, 1))
    ratios = 1 - synthetic.death_quotients()
    fertility = synthetic.fertility_rates(1.4, 32)
    rates = grid(**cells).assign(
        survival_ratio=ratios.ravel(),
        fertility_rate=np.append(fertility, 0 * fertility),
        net_migration_rate=np.tile(synthetic.migration_profile(), 2),
    )

    def bare_loop() -> None:
        now = people
        for _ in range(YEARS):
            births = now[:, :1] @ fertility[:, np.newaxis] * [[0.49], [0.51]]
            alive = now * ratios
            now = np.concatenate([births, alive[..., :-1]], axis=-1)
            now[..., -1] += alive[..., -1]

    with service() as (client, url):
        base = grid(region=range(REGIONS), **cells).assign(population=people.ravel())
        request = {
            "method": "survival-ratio",
            "base_year": 2025,
            "last_year": 2025 + YEARS,
            "open_age": 100,
            "population": client.upload_frame(base.assign(relative_error=0.02)),
            "hypotheses": [inline(rates)],
        }
        plan = plan_of(client.run(request), url)
        timed("baseline: bare numpy loop, survival and births only", bare_loop, 20)
        timed("core, with migrants apart, flows and errors", lambda: list(plan.steps(0)), 10)
        timed("POST /v1/runs, 200 regions", lambda: client.run(request), 3)
        timed("POST /v1/runs, Geneva 1963", lambda: client.run(geneva_1963()), 20)
