"""The balance equations, and each setting of the method."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import plain_equations
from tests.cases import assert_sound, by_cell, grid, inline, random_case, request_for
from tests.client import notice_codes

seeds = st.integers(0, 2**32 - 1)


def village(**hypotheses):
    """100 people of each sex at ages 0 to 5, one hypothesis for all."""
    population = grid(sex="fm", age=range(6)).assign(population=100)
    return population, grid(sex="fm", age=range(6)).assign(**{"death_quotient": 0.0} | hypotheses)


def test_a_year_matches_a_hand_calculation(client):
    population, hypotheses = village(death_quotient=0.1, emigration_quotient=0.2, immigrants=30)
    fertility = pd.DataFrame({"age": [2, 3, 4], "fertility_rate": [0, 0.41, 0]})
    rows = by_cell(client.results(client.run(request_for(population, hypotheses, fertility))))
    # 0.1 * (100 + (30 - 20) / 2) die; the open group starts with 200 and loses 40.
    assert rows.loc[2021, "f", 3][["deaths", "population"]].tolist() == pytest.approx([10.5, 99.5])
    assert rows.loc[2021, "m", 5].population == pytest.approx(200 - 10 - 0.1 * 195)
    girls = 0.41 * (100 + 99.5) / 2 * 100 / 205
    newborn = rows.loc[2021, "f", 0]
    assert (newborn.population_start, newborn.births) == pytest.approx((0, girls))
    assert newborn.deaths == pytest.approx(0.1 * (girls + 2 / 3 * (30 - 0.2 * girls)))
    assert rows.loc[2021, "f", 3].births_by_mother == pytest.approx(0.41 * 99.75)


@settings(max_examples=25)
@given(seeds, st.integers(5, 12))
def test_the_engine_agrees_with_the_equations_cell_by_cell(client, seed, ages):
    population, hypotheses = random_case(seed, ages=ages)
    rows = by_cell(client.results(client.run(request_for(population, hypotheses))))
    tables = plain_equations.from_frames(population, hypotheses)
    expected = plain_equations.project(*tables, range(2021, 2024), range(2, 5))
    assert len(rows) == len(expected)
    np.testing.assert_allclose(
        rows[["population", "deaths", "births"]],
        [expected[cell] for cell in rows.index],
        rtol=0,
        atol=1e-9,
    )


@settings(max_examples=25)
@given(
    seeds,
    st.sampled_from([None, ["10", "9", "Zürich, Stadt"]]),
    st.sampled_from([None, ["low", "high"]]),
    st.booleans(),
)
def test_rows_balance_whatever_their_order(client, seed, regions, scenarios, nationality):
    frames = random_case(seed, regions=regions, scenarios=scenarios, nationality=nationality)
    rows = client.results(client.run(request_for(*frames)))
    assert_sound(rows)
    shuffled = [frame.sample(frac=1, random_state=seed) for frame in frames]
    again = client.results(client.run(request_for(*shuffled)))
    pd.testing.assert_frame_equal(again, rows, check_exact=True)


def test_scenarios_and_regions_do_not_affect_each_other(client):
    population, hypotheses = random_case(scenarios=["high", "low"])
    together = client.results(client.run(request_for(population, hypotheses)))
    request = request_for(
        population.query("region == 'B'"), hypotheses.query("region == 'B'"), scenarios=["low"]
    )
    expected = together.query("region == 'B' and scenario == 'low'").reset_index(drop=True)
    pd.testing.assert_frame_equal(client.results(client.run(request)), expected)


def test_a_rate_without_a_dimension_holds_for_all_its_values(client):
    population, hypotheses = random_case()
    mortality = pd.DataFrame({"age": range(6), "death_quotient": np.linspace(0.01, 0.4, 6)})
    others = hypotheses.drop(columns="death_quotient")
    compact = client.results(client.run(request_for(population, others, mortality)))
    spelt_out = client.results(client.run(request_for(population, others.merge(mortality))))
    pd.testing.assert_frame_equal(compact, spelt_out)


def test_one_component_can_be_spread_over_several_tables(client):
    population, hypotheses = random_case(scenarios=["high", "low"])
    whole = client.results(client.run(request_for(population, hypotheses)))
    parts = [part for _, part in hypotheses.groupby(["scenario", "year"])]
    pd.testing.assert_frame_equal(
        client.results(client.run(request_for(population, *parts))), whole
    )


def test_a_missing_component_is_zero_with_a_notice(client):
    run = client.run(request_for(*village()))
    assert sum("it was taken as 0" in notice["message"] for notice in run["notices"]) == 5
    assert client.results(run, by="sex").population.tolist() == [600, 600]


def test_the_sex_ratio_splits_the_births(client):
    run = client.run(request_for(*village(fertility_rate=0.1), sex_ratio_at_birth=2))
    assert client.results(run, by="sex").births.tolist() == pytest.approx([10, 20])


def test_only_women_of_fertile_age_give_birth(client):
    request = request_for(*village(fertility_rate=0.1), fertile_ages={"first": 3, "last": 3})
    run = client.run(request)
    assert client.results(run, by="year").births.tolist() == pytest.approx([10])
    assert "unused_values" in notice_codes(run)


def test_a_lower_open_age_pools_the_oldest(client):
    population, hypotheses = village()
    run = client.run(request_for(population, hypotheses.query("age <= 3"), open_age=3))
    assert client.results(run, sex="f").population.tolist() == [0, 100, 100, 400]
    assert "ages_pooled" in notice_codes(run)


def test_the_base_year_is_picked_from_a_series(client):
    population, hypotheses = village()
    series = pd.concat([population.assign(year=2019, population=1), population.assign(year=2020)])
    run = client.run(request_for(series, hypotheses))
    assert client.results(run, by="year").population.tolist() == [1200]
    assert "other_years_unused" in notice_codes(run)


@pytest.mark.parametrize(
    ("definition", "births"),
    [("reached", [0, 20, 0]), ("start", [0, 0, 20]), ("event", [0, 10, 10])],
)
def test_fertility_is_converted_to_the_age_reached(client, definition, births):
    request = request_for(*village())
    fertility = inline(pd.DataFrame({"age": [2, 3, 4], "fertility_rate": [0, 0.2, 0]}))
    request["hypotheses"].append(fertility | {"age_definition": definition})
    rows = client.results(client.run(request), sex="f", age="2-4")
    assert rows.births_by_mother.tolist() == pytest.approx(births)


def test_hypotheses_that_empty_a_cell_twice_fail_the_run_and_name_it(any_client):
    population, hypotheses = random_case()
    cell = hypotheses.eval("year == 2022 and region == 'B' and sex == 'm' and age == 5")
    hypotheses.loc[cell & (hypotheses.nationality == "swiss"), "emigration_quotient"] = 1
    hypotheses.loc[cell & (hypotheses.nationality == "swiss"), "departure_quotient"] = 1
    run = any_client.run(request_for(population, hypotheses), status="failed")
    named = {"year": 2022, "region": "B", "nationality": "swiss", "sex": "m", "age": 5}
    assert run["error"]["errors"][0]["cell"] == named
    assert any_client.get(f"/v1/runs/{run['id']}/results").status_code == 409


def test_rounding_dust_below_zero_is_no_failure(client):
    population, hypotheses = village(emigration_quotient=0.1 + 1e-13, departure_quotient=0.9)
    assert client.results(client.run(request_for(population, hypotheses))).population.min() == 0
