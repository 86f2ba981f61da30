"""Regions fitted to a parent."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import regions
from tests.aargau import aargau_file, aargau_request
from tests.cases import assert_sound, assert_sums_to, grid, inline, random_case, request_for
from tests.client import notice_codes
from tests.shared_data import shared

TWO = grid(region="AB", sex="fm", age=range(6)).assign(
    population=lambda frame: frame.region.map({"A": 10, "B": 90})
)


def parent_of(client, population, seed=99, **case):
    _, hypotheses = random_case(seed, regions=None, **case)
    return client.run(request_for(regions.summed(population), hypotheses))


def with_deaths(total, **quotients):
    """Two regions, and a parent in which `total` women die at age 3."""
    deaths = grid(sex="fm", age=range(6)).assign(deaths=0)
    deaths.loc[3, "deaths"] = total
    mortality = pd.DataFrame({"region": list(quotients), "death_quotient": quotients.values()})
    return request_for(TWO, mortality, controls={"tables": [inline(deaths)]})


@pytest.mark.parametrize(
    ("total", "quotients", "expected"),
    [
        (28, {"A": 0.5, "B": 0.1}, [10, 18]),
        (7, {"A": 0.5, "B": 0.1}, [2.5, 4.5]),
        (38, {"A": 1.0, "B": 0.1}, [10, 28]),
        (38, {"A": 1.0, "B": 0.0}, [10, 28]),
        (20, {"A": 0.0, "B": 0.0}, [2, 18]),
    ],
)
def test_deaths_are_scaled_capped_or_shared_out(client, total, quotients, expected):
    rows = client.results(client.run(with_deaths(total, **quotients)), sex="f", age=3)
    assert rows.deaths.tolist() == pytest.approx(expected)


def test_more_deaths_than_people_fail_the_run_with_the_cell_named(client):
    run = client.run(with_deaths(101, A=0.1, B=0.1), status="failed")
    assert run["error"]["errors"][0]["cell"] == {"year": 2021, "sex": "f", "age": 3}


def test_the_report_says_how_far_fitting_moved_each_flow(client):
    run = client.run(with_deaths(7, A=0.5, B=0.1))
    # Each region has twelve times as many people as one of its cells, and only one cell's die.
    row = client.table(f"/v1/runs/{run['id']}/fitting", region="A").iloc[0]
    assert row.tolist() == pytest.approx([2021, "A", "deaths", 60, 2.5, 2.5 / 60, 57.5])
    rates = client.table(f"/v1/runs/{run['id']}/applied-rates").query("sex == 'f' and age == 3")
    assert rates.death_quotient.tolist() == pytest.approx([0.25, 0.05])


@settings(max_examples=30)
@given(st.integers(0, 2**32 - 1), st.booleans(), st.booleans())
def test_regions_sum_to_the_parent_run(client, seed, has_empty_region, has_totals):
    rng = np.random.default_rng(seed)
    population, hypotheses = random_case(seed, regions="ABCD")
    if has_empty_region:
        population.loc[population.region == "C", "population"] = 0
    for column in ("death_quotient", "emigration_quotient", "immigrants", "fertility_rate"):
        hypotheses[column] *= rng.random(len(hypotheses)) > 0.4
    hypotheses.loc[rng.random(len(hypotheses)) < 0.1, "death_quotient"] = 1
    hypotheses["move_out_quotient"] = rng.uniform(0, 0.3, len(hypotheses))
    hypotheses["move_in_share"] = rng.random(len(hypotheses))
    parent = parent_of(client, population, seed + 1)
    controls = {"run": parent["id"]}
    if has_totals:
        totals = regions.regional_totals(client.results(parent), population, seed)
        controls["regional_totals"] = [inline(totals)]
    rows = client.results(client.run(request_for(population, hypotheses, controls=controls)))
    assert_sound(rows)
    assert_sums_to(rows, client.results(parent))
    born = rows.groupby(["year", "region"])[["births", "births_by_mother"]].sum()
    np.testing.assert_allclose(born.births, born.births_by_mother, atol=1e-6)
    if has_totals:
        assert_totals_hold(rows, totals)


def assert_totals_hold(rows, totals):
    group = ["year", "region", "nationality", "sex"]
    expected = totals.astype({"region": str}).set_index(group)
    found = rows.groupby(group)[list(expected)].sum()
    np.testing.assert_allclose(found, expected.loc[found.index], rtol=0, atol=1e-6)


@settings(max_examples=10)
@given(st.integers(0, 2**32 - 1))
def test_one_region_fitted_to_itself_is_unchanged(client, seed):
    request = request_for(*random_case(seed, regions=["A"], scenarios=["high", "low"]))
    run = client.run(request)
    fitted = client.run(request | {"controls": {"run": run["id"]}})
    pd.testing.assert_frame_equal(client.results(fitted), client.results(run), rtol=1e-11)


def test_a_parent_given_as_tables_acts_like_the_run(client):
    population, hypotheses = random_case()
    parent = parent_of(client, population)
    table = inline(client.results(parent, include_base=True))
    by_run, by_table = (
        client.results(client.run(request_for(population, hypotheses, controls=controls)))
        for controls in ({"run": parent["id"]}, {"tables": [table]})
    )
    pd.testing.assert_frame_equal(by_table, by_run, rtol=1e-11)


def test_a_parent_total_is_a_sum_over_the_dimensions_it_lacks(client):
    totals = pd.DataFrame({"year": [2021, 2022, 2023], "deaths": 900, "births": [500, 600, 700]})
    run = client.run(request_for(*random_case(), controls={"tables": [inline(totals)]}))
    rows = client.results(run, by="year")
    np.testing.assert_allclose(rows[["deaths", "births"]], totals[["deaths", "births"]])
    np.testing.assert_allclose(rows.births_by_mother, totals.births)


def test_regional_totals_hold_without_a_parent(client):
    totals = pd.DataFrame({"region": ["A", "B"], "emigrants": [50, 700]})
    run = client.run(request_for(*random_case(), controls={"regional_totals": [inline(totals)]}))
    assert client.results(run, by="region").emigrants.tolist() == pytest.approx([50, 700] * 3)


def test_regional_totals_that_contradict_the_parent_are_refused_or_scaled(client):
    population, hypotheses = random_case()
    parent = parent_of(client, population)
    totals = inline(pd.DataFrame({"region": ["A", "B"], "emigrants": [1, 3]}))
    controls = {"run": parent["id"], "regional_totals": [totals]}
    fault = client.refusal("/v1/runs", request_for(population, hypotheses, controls=controls))
    assert "sum to 4," in fault["message"]
    run = client.run(
        request_for(population, hypotheses, controls=controls | {"scale_totals": True})
    )
    first, second = client.results(run, by="region", year=2022).emigrants
    assert second == pytest.approx(3 * first)


def test_regional_totals_without_a_solution_fail_the_run(client):
    emigrants = grid(sex="fm", age=range(6)).assign(emigrants=lambda frame: 50 * (frame.age > 0))
    totals = pd.DataFrame({"region": ["A", "B"], "emigrants": [400, 100]})
    controls = {"tables": [inline(emigrants)], "regional_totals": [inline(totals)]}
    request = request_for(TWO, pd.DataFrame({"death_quotient": [0]}), controls=controls)
    fault = client.run(request, status="failed")["error"]["errors"][0]
    assert (fault["column"], list(fault["cell"])) == ("emigrants", ["year", "region"])


def test_a_base_that_differs_is_refused_with_the_largest_gap_or_scaled(client):
    population, hypotheses = random_case()
    parent = parent_of(client, population)
    population.loc[[3, 8], "population"] += [2, 70]
    request = request_for(population, hypotheses, controls={"run": parent["id"]})
    fault = client.refusal("/v1/runs", request)
    assert fault["cell"] == {"year": 2020, "nationality": "foreign", "sex": "m", "age": 2}
    assert fault["value"] == 70
    request["controls"]["scale_base"] = True
    run = client.run(request)
    assert "base_scaled" in notice_codes(run)
    assert_sums_to(*(client.results(r, include_base=True) for r in (run, parent)))


def test_populations_alone_give_every_scenario_of_the_parent(client):
    population, _ = random_case(regions="ABC")
    parent = parent_of(client, population, scenarios=["high", "low"])
    run = client.run(request_for(population, last_year=2023, controls={"run": parent["id"]}))
    assert notice_codes(run) >= {"shared_by_population"}
    assert run["dimensions"]["scenario"] == ["high", "low"]
    assert_sums_to(client.results(run), client.results(parent))
    assert client.delete(f"/v1/runs/{parent['id']}").status_code == 409


def test_one_region_and_scenario_of_a_run_can_be_the_parent(client):
    population, hypotheses = random_case(scenarios=["high", "low"])
    parent = client.run(request_for(population, hypotheses.assign(move_out_quotient=0.1)))
    districts, _ = random_case(5, regions="XYZ", nationality=False)
    controls = {"run": parent["id"], "region": "B", "scenario": "low", "scale_base": True}
    run = client.run(request_for(districts, last_year=2023, controls=controls))
    expected = client.results(parent, by="sex,age", region="B", scenario="low")
    np.testing.assert_allclose(client.results(run, by="sex,age").population, expected.population)


def test_the_applied_rates_give_the_same_result_without_controls(client):
    population, hypotheses = random_case()
    population["population"] += 100
    controls = {"run": parent_of(client, population)["id"]}
    hypotheses = hypotheses.assign(move_out_quotient=0.1, swiss_birth_share=0.5)
    run = client.run(request_for(population, hypotheses, controls=controls))
    again = client.run(request_for(population, client.table(f"/v1/runs/{run['id']}/applied-rates")))
    pd.testing.assert_frame_equal(client.results(again), client.results(run), rtol=1e-8)


@pytest.mark.parametrize(
    ("change", "controls", "said"),
    [
        ({"last_year": 2030}, {}, "covers 2020 to 2023"),
        ({"fertile_ages": {"first": 3, "last": 4}}, {}, "fertile ages"),
        ({}, {"region": "Z"}, "no region Z"),
        ({}, {"scenario": "low"}, "no scenario low"),
    ],
)
def test_a_parent_that_does_not_cover_the_run_is_refused(client, change, controls, said):
    population, _ = random_case()
    controls = {"run": parent_of(client, population)["id"], **controls}
    request = request_for(population, controls=controls) | change
    assert said in client.refusal("/v1/runs", request)["message"]


def test_26_regions_meet_the_parent_their_nets_and_their_totals(client):
    tables = regions.country(26)
    request, parent, totals = regions.fitted_request(client, tables)
    rows = client.results(client.run(request))
    assert_sound(rows)
    assert_sums_to(rows, client.results(parent))
    assert_totals_hold(rows, totals)
    nets = tables["nets"].merge(pd.DataFrame({"year": range(2025, 2056)}), how="cross")
    assert_totals_hold(rows.assign(net_moves=rows.moves_in - rows.moves_out), nets)


def test_aargaus_five_subregions_sum_to_the_cantonal_scenario(client):
    request = aargau_request(client)
    parent = client.run(request)
    observed = pd.read_csv(shared("real-files/aargau-migration-2022-2025.csv"))
    pooled = observed.groupby(["spatial_unit", "nat", "sex", "age"])
    pooled = pooled[["n_jan", "births", "emi_n", "imm_n"]].sum()
    leaving = (pooled.emi_n / (pooled.n_jan + pooled.births)).fillna(0).clip(upper=1)
    moves = pd.DataFrame({"move_out_quotient": leaving, "move_in_share": pooled.imm_n})
    request |= {
        "base_year": 2025,
        "population": client.upload(aargau_file("subregions-population.csv")),
        "hypotheses": [*request["hypotheses"], inline(moves.reset_index())],
        "share_out": "population",
        "controls": {"run": parent["id"], "scale_base": True},
    }
    rows = client.results(client.run(request))
    assert len(rows) == 5 * 404 * 30
    assert rows.moves_out.sum() > 0
    assert_sound(rows)
    assert_sums_to(rows, client.results(parent))
