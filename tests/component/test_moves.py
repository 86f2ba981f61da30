"""Moves between the regions of a run, and counts shared out among them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.cases import (
    assert_sound,
    assert_sums_to,
    by_cell,
    grid,
    inline,
    random_case,
    request_for,
)
from tests.client import notice_codes

POPULATION = grid(region="AB", sex="fm", age=range(6)).assign(
    population=lambda frame: frame.region.map({"A": 100, "B": 300})
)
NO_DEATHS = pd.DataFrame({"death_quotient": [0]})
MOVES = pd.DataFrame(
    {"region": ["A", "B"], "move_out_quotient": [0.1, 0.2], "move_in_share": [6, 1]}
)


def nets(*values):
    return pd.DataFrame({"region": ["A", "B"], "net_moves": values})


def test_leavers_are_split_in_proportion_to_the_weights(client):
    run = client.run(request_for(POPULATION, NO_DEATHS, MOVES))
    rows = client.results(run, sex="f", age=2)
    assert rows.moves_out.tolist() == pytest.approx([10, 60])
    assert rows.moves_in.tolist() == pytest.approx([60, 10])
    assert rows.population.tolist() == pytest.approx([150, 250])


def test_without_weights_leavers_go_by_population_with_a_notice(client):
    run = client.run(request_for(POPULATION, NO_DEATHS, MOVES.drop(columns="move_in_share")))
    assert client.results(run, sex="f", age=2).moves_in.tolist() == pytest.approx([17.5, 52.5])
    assert "shared_by_population" in notice_codes(run)


@pytest.mark.parametrize("weights", [[6, 1], [1, 0]])
def test_each_region_gets_its_net_whatever_the_weights(client, weights):
    moves = MOVES.assign(move_in_share=weights)
    rows = client.results(
        client.run(request_for(POPULATION, NO_DEATHS, moves, nets(-40, 40))), by="region"
    )
    assert (rows.moves_in - rows.moves_out).tolist() == pytest.approx([-40, 40], abs=1e-6)


@settings(max_examples=20)
@given(st.integers(0, 2**32 - 1), st.sampled_from([[], ["sex"], ["nationality", "sex"]]))
def test_nets_hold_with_the_newborn_and_nobody_is_lost(client, seed, detail):
    rng = np.random.default_rng(seed)
    population, hypotheses = random_case(seed, regions="ABCD")
    population["population"] += 50
    hypotheses["move_out_quotient"] = rng.uniform(0.1, 0.3, len(hypotheses))
    hypotheses["move_in_share"] = rng.random(len(hypotheses)) * (rng.random(len(hypotheses)) > 0.2)
    group = ["year", "region", *detail]
    wanted = hypotheses[group].drop_duplicates().sort_values(group)
    wanted["net_moves"] = rng.uniform(-10, 10, len(wanted))
    wanted["net_moves"] -= wanted.groupby(["year", *detail]).net_moves.transform("mean")
    rows = client.results(client.run(request_for(population, hypotheses, wanted)))
    assert_sound(rows)
    sums = rows.groupby(group)[["moves_in", "moves_out"]].sum()
    np.testing.assert_allclose(sums.moves_in - sums.moves_out, wanted.net_moves, rtol=0, atol=1e-6)
    rows, rates = by_cell(rows), by_cell(hypotheses)
    women = (rows.population_start + rows.population) / 2
    np.testing.assert_allclose(rows.births_by_mother, rates.fertility_rate * women, atol=1e-9)
    cohorts = rows.population_start + rows.births
    np.testing.assert_allclose(rows.moves_out, rates.move_out_quotient * cohorts, atol=1e-9)


def test_regions_that_exchange_nobody_are_as_if_unlinked(client):
    population, hypotheses = random_case()
    linked = client.run(request_for(population, hypotheses.assign(move_out_quotient=0)))
    unlinked = client.run(request_for(population, hypotheses))
    pd.testing.assert_frame_equal(client.results(linked), client.results(unlinked), rtol=1e-12)


def test_nets_that_do_not_sum_to_zero_are_refused_with_the_sum(client):
    fault = client.refusal("/v1/runs", request_for(POPULATION, NO_DEATHS, MOVES, nets(-40, 47)))
    assert (fault["column"], fault["value"]) == ("net_moves", 7)


def test_a_net_loss_beyond_the_leavers_fails_the_run(client):
    run = client.run(request_for(POPULATION, NO_DEATHS, MOVES, nets(-500, 500)), status="failed")
    assert run["error"]["errors"][0]["cell"] == {"year": 2021, "region": "A"}
    assert "-120" in run["error"]["detail"]


def test_nets_need_leavers(client):
    fault = client.refusal("/v1/runs", request_for(POPULATION, NO_DEATHS, nets(0, 0)))
    assert "move_out_quotient" in fault["message"]


def test_a_cantons_hypotheses_shared_out_by_population_sum_to_its_own_run(client):
    population, _ = random_case(regions="ABC")
    _, hypotheses = random_case(regions=["Canton"])
    whole = population.assign(region="Canton").groupby(["region", "nationality", "sex", "age"])
    canton = client.run(request_for(whole.sum().reset_index(), hypotheses))
    communes = client.run(request_for(population, hypotheses, share_out="population"))
    assert_sums_to(client.results(communes), client.results(canton), 1e-9)


def test_a_table_of_shares_divides_a_count_along_what_it_lacks(client):
    shares = grid(region="AB", age=range(6)).assign(share=[0, 0, 1, 0, 0, 0, 0, 0, 1, 2, 0, 0])
    immigrants = pd.DataFrame({"sex": ["f", "m"], "immigrants": [40, 8]})
    request = request_for(
        POPULATION, NO_DEATHS, immigrants, share_out={"immigrants": inline(shares)}
    )
    rows = client.results(client.run(request)).query("immigrants > 0")
    assert rows.immigrants.tolist() == pytest.approx([10, 2, 10, 20, 2, 4])


def test_sharing_by_population_does_not_invent_an_age_structure(client):
    immigrants = pd.DataFrame({"sex": ["f", "m"], "immigrants": [40, 8]})
    request = request_for(POPULATION, NO_DEATHS, immigrants, share_out="population")
    assert "no age" in client.refusal("/v1/runs", request)["message"]


def test_a_table_of_shares_divides_the_count_of_a_parent(client):
    shares = grid(region="AB").assign(share=[1, 3])
    whole = grid(sex="fm", age=range(6)).assign(immigrants=8)
    request = request_for(POPULATION, NO_DEATHS, share_out={"immigrants": inline(shares)})
    run = client.run(request | {"controls": {"tables": [inline(whole)]}})
    assert client.results(run).immigrants.tolist() == pytest.approx([2] * 12 + [6] * 12)
    totals = {"tables": [{"rows": [{"immigrants": 96}]}]}
    assert "no sex or age" in client.refusal("/v1/runs", request | {"controls": totals})["message"]
