"""Synthetic inputs of the component method, and what holds for any of its results."""

import itertools

import numpy as np
import pandas as pd

CELL = ["scenario", "year", "region", "nationality", "sex", "age"]


def grid(**labels):
    labels = {name: values for name, values in labels.items() if values is not None}
    return pd.DataFrame(itertools.product(*labels.values()), columns=list(labels))


def inline(frame):
    return {"columns": frame.astype(object).where(frame.notna(), None).to_dict("list")}


def random_case(seed=0, *, regions=("A", "B"), scenarios=None, nationality=True, ages=6, years=3):
    """A population of 2020 and hypotheses for every cell. Women give birth at ages 2 to 4."""
    rng = np.random.default_rng(seed)
    cells = {
        "region": regions,
        "nationality": ["foreign", "swiss"] if nationality else None,
        "sex": ["f", "m"],
        "age": range(ages),
    }
    population = grid(**cells)
    population["population"] = rng.integers(0, 900, len(population)) * (
        rng.random(len(population)) > 0.1
    )
    hypotheses = grid(scenario=scenarios, year=range(2021, 2021 + years), **cells)

    def up_to(most):
        return most * rng.random(len(hypotheses))

    hypotheses = hypotheses.assign(
        death_quotient=up_to(0.5),
        fertility_rate=up_to(0.9) * hypotheses.eval("sex == 'f' and 2 <= age <= 4"),
        emigration_quotient=up_to(0.1),
        departure_quotient=up_to(0.1),
        immigrants=up_to(40),
        arrivals=up_to(40),
    )
    if nationality:
        hypotheses["naturalisation_quotient"] = up_to(0.1) * (hypotheses.nationality == "foreign")
        hypotheses["swiss_birth_share"] = up_to(1)
    return population, hypotheses


def request_for(population, *hypotheses, **fields):
    years = [frame.year.max() for frame in hypotheses if "year" in frame]
    return {
        "method": "component",
        "base_year": 2020,
        "last_year": int(max(years, default=2021)),
        "fertile_ages": {"first": 2, "last": 4},
        "population": inline(population),
        "hypotheses": [inline(frame) for frame in hypotheses],
        **fields,
    }


def by_cell(frame):
    return frame.set_index([name for name in CELL if name in frame]).sort_index()


def assert_sound(rows):
    """Every row balances, nothing is negative, and naturalisations and moves cancel out."""
    entries = rows.births + rows.immigrants + rows.arrivals + rows.moves_in + rows.naturalisations
    exits = rows.deaths + rows.emigrants + rows.departures + rows.moves_out
    np.testing.assert_allclose(
        rows.population_start + entries - exits, rows.population, rtol=0, atol=1e-7
    )
    assert (by_cell(rows).drop(columns="naturalisations") >= 0).all(axis=None)
    others = [name for name in CELL if name in rows and name != "nationality"]
    np.testing.assert_allclose(rows.groupby(others).naturalisations.sum(), 0, atol=1e-9)
    others = [name for name in CELL if name in rows and name != "region"]
    moves = rows.groupby(others)[["moves_in", "moves_out"]].sum()
    np.testing.assert_allclose(moves.moves_in, moves.moves_out, rtol=0, atol=1e-7)


def assert_sums_to(rows, parent_rows, tolerance=1e-6):
    """In every cell, flow and year, the regions add up to the parent."""
    cell = [name for name in CELL if name in parent_rows and name != "region"]
    counts = [name for name in rows if name not in (*CELL, "moves_in", "moves_out")]
    sums, parent = (frame.groupby(cell)[counts].sum() for frame in (rows, parent_rows))
    np.testing.assert_allclose(sums, parent.loc[sums.index], rtol=0, atol=tolerance)
