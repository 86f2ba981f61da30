"""Life tables by single age for 2,000 synthetic communes and both sexes: 404,000 rows."""

import math

import numpy as np

from app.demography.life_table import from_rates
from benchmarks.harness import service, timed
from tests.cases import grid


def plain_life_expectancy(rates: list[float]) -> float:
    """The constant-force table, age by age."""
    alive, lived = 1.0, 0.0
    for rate in rates[:-1]:
        dying = -alive * math.expm1(-rate)
        lived += dying / rate if rate else alive
        alive -= dying
    return lived + alive / rates[-1]


def main() -> None:
    cells = grid(region=[f"C{n}" for n in range(2000)], sex=["f", "m"], age=range(101))
    expected = 200 * 0.00003 * np.exp(0.097 * cells["age"])
    deaths = np.random.default_rng(0).poisson(expected)
    rates, ages = deaths.reshape(-1, 101) / 200, np.arange(101.0)

    def core() -> np.ndarray:
        table = from_rates(ages, rates[:, :-1], "constant-force").closed_with(1 / rates[:, -1])
        return table.life_expectancy[:, 0]

    def baseline() -> list[float]:
        return [plain_life_expectancy(row) for row in rates.tolist()]

    np.testing.assert_allclose(core(), baseline(), atol=0.01)
    timed("baseline: plain Python, life expectancy at birth only", baseline, 5)
    timed("core", core, 20)
    with service() as (client, _):
        request = {
            "deaths": client.upload_frame(cells.assign(deaths=deaths)),
            "population": client.upload_frame(cells.assign(population=200)),
        }
        path = "/v1/life-tables"
        timed(
            "POST /v1/life-tables, all rows",
            lambda: client.post(path, json=request).raise_for_status(),
            3,
        )
        stable = {"mortality": {"level": 17}, "gross_reproduction_rate": 2}
        timed(
            "POST /v1/stable-populations",
            lambda: client.calculate("/v1/stable-populations", stable),
            30,
        )
