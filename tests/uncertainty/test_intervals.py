"""Prediction intervals: their law, their bounds and their independence of how work is split."""

import math
import random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from app.runs import draw_pieces
from app.runs.draws import DrawReader
from app.schemas.selection import Selection
from app.storage import Store
from tests import plain_equations, regions
from tests.aargau import aargau_request
from tests.cases import CELL, assert_sound, grid, inline, random_case, request_for
from tests.client import notice_codes

CERTAIN = {"fertility": 0, "mortality": 0, "migration": 0}
WILD = {"fertility": 1, "mortality": 1, "migration": 1}
LEVELS = "0.1,0.5,0.9"
PEOPLE = grid(sex="fm", age=range(6)).assign(population=100)


def with_moves(hypotheses, seed=0):
    rng = np.random.default_rng(seed)
    return hypotheses.assign(
        move_out_quotient=0.1 + 0.1 * rng.random(len(hypotheses)),
        move_in_share=rng.random(len(hypotheses)),
    )


def linked_requests(client):
    population, hypotheses = random_case(regions="ABC")
    moving = with_moves(hypotheses)
    nets = pd.DataFrame({"region": list("ABC"), "net_moves": [30, -10, -20]})
    whole = hypotheses.query("region == 'A'")[["year", "nationality", "sex", "age", "immigrants"]]
    parent_case = random_case(9, regions=None)[1]
    parent = client.run(request_for(regions.summed(population), parent_case))
    births = grid(sex="fm").assign(births=[700, 500])
    totals = pd.DataFrame({"region": list("ABC"), "emigrants": [300, 200, 100]})
    return {
        "unlinked": request_for(*random_case(scenarios=["high", "low"])),
        "without nationality": request_for(*random_case(regions=None, nationality=False)),
        "moves": request_for(population, moving),
        "nets": request_for(population, moving, nets),
        "shared out": request_for(
            population, hypotheses.drop(columns="immigrants"), whole, share_out="population"
        ),
        "parent run": request_for(population, moving, controls={"run": parent["id"]}),
        "births by sex": request_for(population, moving, controls={"tables": [inline(births)]}),
        "regional totals": request_for(
            population, moving, controls={"regional_totals": [inline(totals)]}
        ),
    }


def draws_of(client, run, **selection):
    """Every draw as rows."""
    store = Store(client.app.state.database)
    reader = DrawReader(store, store.runs.succeeded(run["id"]), Selection(**selection))
    blocks = [read() for read in reader.blocks()]
    frames = [
        reader.view.frame(
            block.axes.replace(draw=range(reader.draws)),
            {name: np.moveaxis(draws, 0, -1) for name, draws in block.counts.items()},
        )
        for block in blocks
    ]
    return pd.concat(frames, ignore_index=True)


def assert_quantiles_equal_the_plain_run(client, run, **query):
    plain = client.results(run, include_base=True, **query)
    rows = client.results(run, include_base=True, quantiles=LEVELS, **query)
    for _, quantile in rows.groupby("quantile"):
        quantile = quantile.drop(columns="quantile").reset_index(drop=True)
        pd.testing.assert_frame_equal(
            quantile, plain[quantile.columns], check_dtype=False, rtol=1e-12, atol=1e-7
        )


def test_with_no_variance_every_quantile_equals_the_plain_run(client):
    for name, request in linked_requests(client).items():
        run = client.run(request | {"uncertainty": {"draws": 3, **CERTAIN}})
        assert_quantiles_equal_the_plain_run(client, run)
        assert_quantiles_equal_the_plain_run(client, run, by="sex")
        assert ("draws_not_fitted" in notice_codes(run)) == ("controls" in request), name


def test_with_no_variance_the_cells_of_aargau_are_the_same_to_the_bit(client):
    run = client.run(aargau_request(client) | {"uncertainty": {"draws": 2, **CERTAIN}})
    plain = client.results(run, counts="population")
    assert client.results(run, quantiles=0.1).population.tolist() == plain.population.tolist()


def test_draws_leave_the_plain_result_as_it_is(client):
    request = request_for(*random_case())
    with_draws = client.run(request | {"uncertainty": {"draws": 5, "chance": True}})
    pd.testing.assert_frame_equal(client.results(with_draws), client.results(client.run(request)))


LAWS = {
    "fertility": (0.08, 1.0, 0.8),
    "mortality": (0.1, 0.5, 0.9),
    "immigration": (0.3, 0.9, 0.6),
    "emigration": (0.2, 0.7, 0.0),
    "arrivals": (0.25, 0.0, 1.0),
    "departures": (0.15, 0.95, 0.3),
}
COLUMN_OF = {
    "fertility": "fertility_rate",
    "immigration": "immigrants",
    "emigration": "emigration_quotient",
    "arrivals": "arrivals",
    "departures": "departure_quotient",
}


def simulated_future(population, hypotheses, years, rng):
    """One future under LAWS, from the manual's formulas and Python's own generator."""
    errors, factors = dict.fromkeys([(name, r) for name in LAWS for r in "AB"], 0.0), {}
    for year in years:
        for name, (deviation, persistence, correlation) in LAWS.items():
            first = rng.gauss(0, deviation)
            second = rng.gauss(correlation * first, deviation * math.sqrt(1 - correlation**2))
            for region, shock in zip("AB", (first, second), strict=True):
                errors[name, region] = persistence * errors[name, region] + shock
                factors[name, year, region] = math.exp(errors[name, region])
    wandering = {}
    for cell, rates in hypotheses.items():
        odds = factors["mortality", *cell[:2]] / (1 / rates["death_quotient"] - 1)
        scaled = {c: rates[c] * factors[name, *cell[:2]] for name, c in COLUMN_OF.items()}
        wandering[cell] = rates | scaled | {"death_quotient": odds / (1 + odds)}
    return plain_equations.project(population, wandering, years, range(2, 5))


def test_the_80_percent_interval_covers_76_to_84_percent_of_independent_futures(client):
    population, hypotheses = random_case(years=5)
    hypotheses["fertility_rate"] /= 2
    laws = {
        name: dict(zip(("deviation", "persistence", "regional_correlation"), law, strict=True))
        for name, law in LAWS.items()
    }
    run = client.run(request_for(population, hypotheses, uncertainty={"draws": 4000, **laws}))
    tables, rng = plain_equations.from_frames(population, hypotheses), random.Random(1)
    futures = [simulated_future(*tables, range(2021, 2026), rng) for _ in range(1500)]
    cells = pd.MultiIndex.from_tuples(futures[0], names=CELL[1:])
    counts = np.array([list(future.values()) for future in futures])
    for number, count, by in [
        (0, "population", ["year"]),
        (0, "population", ["year", "region"]),
        (0, "population", ["year", "age"]),
        (1, "deaths", ["year", "sex"]),
        (2, "births", ["year"]),
    ]:
        sums = pd.DataFrame(counts[..., number].T, cells).groupby(by).sum()
        rows = client.results(run, by=",".join(by), quantiles="0.1,0.9", counts=count)
        low, high = (rows[count].to_numpy()[bound::2, None] for bound in (0, 1))
        coverage = ((low <= sums) & (sums <= high)).mean(axis=1)
        assert coverage.between(0.76, 0.84).all(), (count, by, coverage)


def test_the_same_seed_gives_the_same_numbers_however_the_work_is_split(client, monkeypatch):
    population, hypotheses = random_case(regions="ABC", scenarios=["high", "low"])
    request = request_for(population, with_moves(hypotheses))

    def cells(draws=12, seed=1, **fields):
        uncertainty = {"draws": draws, "seed": seed, "chance": True}
        run = client.run(request | {"uncertainty": uncertainty} | fields)
        rows = draws_of(client, run, scenario="low", year="2021-2022")
        return rows.query("draw < 12").population.tolist()

    at_once = cells()
    assert cells(seed=2) != at_once
    assert cells(draws=20, scenarios=["low"], last_year=2022) == at_once
    monkeypatch.setattr("app.runs.uncertainty.plan._MOST_CELLS_HELD", 1)
    for block_cells in (1, 400):
        monkeypatch.setattr(draw_pieces, "BLOCK_CELLS", block_cells)
        monkeypatch.setattr(draw_pieces, "PIECE_VALUES", 1)
        assert cells() == at_once


@settings(max_examples=12)
@given(st.integers(0, 2**32 - 1), st.booleans())
def test_no_draw_passes_a_bound_and_every_draw_balances(client, seed, chance):
    rng = np.random.default_rng(seed)
    population, hypotheses = random_case(seed, regions="ABC")
    population["population"] //= 300
    hypotheses = with_moves(hypotheses, seed)
    hypotheses["death_quotient"] *= rng.random(len(hypotheses)) > 0.2
    # Cells in which all die, and cells that lose twice their people, are viable by their entries.
    hypotheses.loc[hypotheses.age == 5, ["death_quotient", "immigrants"]] = 1, 300
    extreme = ["emigration_quotient", "departure_quotient", "arrivals"]
    hypotheses.loc[hypotheses.age == 3, extreme] = 1, 1, 250
    uncertainty = {"draws": 40, "seed": seed, "chance": chance, **WILD}
    run = client.run(request_for(population, hypotheses, uncertainty=uncertainty))
    assert draws_of(client, run).population.min() >= 0
    totals = draws_of(client, run, by="region,nationality,sex")
    assert_sound(totals.rename(columns={"draw": "scenario"}))


def test_wild_errors_do_not_fail_aargau(client):
    run = client.run(
        aargau_request(client) | {"uncertainty": {"draws": 20, "chance": True, **WILD}}
    )
    assert draws_of(client, run).population.min() >= 0


def test_chance_copes_with_more_people_than_an_integer_holds(client):
    rates = pd.DataFrame({"death_quotient": [0.01], "fertility_rate": [1]})
    uncertainty = {"draws": 2, "chance": True, **CERTAIN}
    run = client.run(
        request_for(PEOPLE.assign(population=1e12), rates, last_year=2220, uncertainty=uncertainty)
    )
    plain, drawn = (
        client.results(run, by="year", year=2220, **q).births[0] for q in ({}, {"quantiles": 0.5})
    )
    assert plain > 2.0**65
    assert drawn == pytest.approx(plain, rel=1e-4)


def test_chance_makes_deaths_binomial_and_births_poisson(client):
    rates = grid(age=range(6)).assign(
        death_quotient=[0, 0.3, 0, 0, 0, 0], fertility_rate=[0, 0, 0.1, 0.1, 0.1, 0]
    )
    uncertainty = {"draws": 10_000, "chance": True, **CERTAIN}
    run = client.run(request_for(PEOPLE, rates, sex_ratio_at_birth=2, uncertainty=uncertainty))
    girls = draws_of(client, run, by="sex", sex="f")
    for found, law in [
        (girls.deaths, stats.binom(100, 0.3)),
        (girls.births, stats.poisson(10)),
        (girls.births_by_mother, stats.poisson(30)),
    ]:
        values = np.arange(60)
        shares = (found.to_numpy().round(9)[:, None] <= values).mean(axis=0)
        # Kolmogorov's bound for 10,000 draws, at the level of one in a thousand.
        np.testing.assert_allclose(shares, law.cdf(values), atol=0.0195)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("fertility", "births"),
        ("mortality", "deaths"),
        ("immigration", "immigrants"),
        ("emigration", "emigrants"),
        ("arrivals", "arrivals"),
        ("departures", "departures"),
        ("moves", "moves_out"),
    ],
)
def test_each_law_moves_its_own_flow(client, name, count):
    population, hypotheses = random_case(years=1)
    uncertainty = {"draws": 50, **CERTAIN, name: 0.1}
    run = client.run(request_for(population, with_moves(hypotheses), uncertainty=uncertainty))
    totals = draws_of(client, run, by="year")
    flows = totals[["births", "deaths", "immigrants", "emigrants", "arrivals", "departures"]]
    spread = np.log(flows.assign(moves_out=totals.moves_out)).std()
    assert spread.idxmax() == count
    assert spread[count] > 0.05


def test_a_fit_that_no_rates_express_fails_with_the_cell_named(client):
    population = PEOPLE.assign(population=100 * (PEOPLE.age != 2))
    entries = grid(sex="fm", age=range(6)).assign(death_quotient=0, immigrants=10)
    emigrants = grid(sex="fm", age=range(6)).assign(emigrants=1)
    request = request_for(population, entries, controls={"tables": [inline(emigrants)]})
    client.run(request)
    fault = client.run(request | {"uncertainty": {"draws": 2}}, "failed")["error"]["errors"][0]
    assert fault["field"] == "uncertainty"
    assert fault["cell"]["age"] in (0, 3)
