"""Small requests of the survival-ratio method, and what holds for any of its results."""

from pathlib import Path

import numpy as np
import pandas as pd

from tests.cases import by_cell, grid, inline
from tests.mortality.published import columns

FLOWS = ["population_start", "births", "deaths", "net_migration"]
ORIGINS = ["base_survivors", "surviving_births", "accumulated_migrants"]


def printed(name):
    return pd.read_csv(Path(__file__).parent / "published" / f"{name}.csv")


def request(population, *hypotheses, years=5, **fields):
    """Frames become tables. The base year is 2020."""

    def table(given):
        return inline(given) if isinstance(given, pd.DataFrame) else given

    return {
        "method": "survival-ratio",
        "base_year": 2020,
        "last_year": 2020 + years,
        "population": table(population),
        "hypotheses": [table(given) for given in hypotheses],
        **{name: table(value) for name, value in fields.items()},
    }


def constant(**values):
    return {"rows": [values]}


def groups(*hypotheses, **fields):
    """1000, 2000 and 3000 people aged 60-64, 65-69 and 70 or more, and ratios .9, .8 and .5."""
    ages = [60, 65, 70]
    return request(
        columns(age=ages, population=[1000, 2000, 3000]),
        columns(age=ages, survival_ratio=[0.9, 0.8, 0.5]),
        *hypotheses,
        **{"open_age": 70} | fields,
    )


def family(*hypotheses, sexes=("f", "m"), **fields):
    """100, 200, 300 and 400 of each sex in the groups 0, 5, 10 and 15+, of whom a tenth dies."""
    people = grid(sex=sexes, age=[0, 5, 10, 15]).assign(population=lambda f: 100 + 20 * f.age)
    return request(people, constant(survival_ratio=0.9), *hypotheses, **{"open_age": 15} | fields)


def project(client, body, **params):
    """The result by cell, after checking that it is sound."""
    rows = client.results(client.run(body), **params)
    rows = rows.astype(float) if rows.empty else rows
    stepped = rows[rows.deaths.notna()]
    np.testing.assert_allclose(
        stepped.eval("population_start + births - deaths + net_migration"),
        stepped.population,
        rtol=1e-12,
        atol=1e-8,
    )
    if "base_survivors" in rows:
        parts = rows[rows.base_survivors.notna()]
        np.testing.assert_allclose(parts.filter(ORIGINS).sum(axis=1), parts.population, atol=1e-8)
    assert (rows.population >= 0).all()
    return by_cell(rows)


def ratios_of(client, run, **params):
    return by_cell(client.table(f"/v1/runs/{run['id']}/survival-ratios", **params))


def close(actual, expected, tolerance=1e-9):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance, equal_nan=False)
    assert np.shape(actual) == np.shape(expected) or (np.ndim(expected) == 0 and np.size(actual))
