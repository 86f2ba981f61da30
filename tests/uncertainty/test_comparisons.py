"""Differences between runs, and their parts."""

import itertools

import numpy as np
import pandas as pd
import pytest

from app.demography.decomposition import shapley_values
from tests import regions
from tests.cases import grid, inline, random_case, request_for
from tests.client import notice_codes, started
from tests.survival import cases as survival

CAUSE_OF = {
    "fertility_rate": "fertility",
    "swiss_birth_share": "fertility",
    "death_quotient": "mortality",
    "immigrants": "immigration",
    "emigration_quotient": "emigration",
    "arrivals": "arrivals",
    "departure_quotient": "departures",
    "move_out_quotient": "moves",
    "naturalisation_quotient": "naturalisation",
}
POPULATION, HYPOTHESES = random_case()
MOVING = HYPOTHESES.assign(move_out_quotient=0.1)
NETS = pd.DataFrame({"region": ["A", "B"], "net_moves": [20, -20]})


def compare(client, first, second, **fields):
    """The rows, whose parts must sum to the difference. A side is a run, or a request for one."""
    first, second = (side if "id" in side else client.run(side) for side in (first, second))
    request = {"first": first["id"], "second": second["id"], **fields}
    comparison = client.calculate("/v1/comparisons", request)
    rows = pd.DataFrame(comparison["rows"])
    if comparison["parts"]:
        parts = rows[comparison["parts"]].sum(axis=1)
        np.testing.assert_allclose(parts, rows.second - rows["first"], rtol=0, atol=1e-6)
    rows.attrs["codes"] = notice_codes(comparison)
    return rows


def refusal(client, first, second, status=422, **fields):
    sides = {"first": client.run(first)["id"], "second": client.run(second)["id"]}
    return client.refusal("/v1/comparisons", sides | fields, status)


def causes(rows):
    """Those whose part is not exactly zero."""
    parts = rows.filter(like="due_to_")
    return {name.removeprefix("due_to_") for name in parts if parts[name].any()}


@pytest.fixture(scope="module")
def reference(client):
    return client.run(request_for(POPULATION, MOVING))


def test_shapley_values_are_the_mean_over_all_orders():
    rng = np.random.default_rng(0)
    sets = [frozenset(c) for n in range(1, 5) for c in itertools.combinations("abcd", n)]
    changes = {frozenset(): np.zeros(2)} | {members: rng.normal(size=2) for members in sets}
    for cause, value in shapley_values("abcd", changes.get).items():
        before = [frozenset(o[: o.index(cause)]) for o in itertools.permutations("abcd")]
        np.testing.assert_allclose(
            value, np.mean([changes[b | {cause}] - changes[b] for b in before], 0)
        )


def test_two_causes_share_their_interaction_equally(client):
    def request(people, quotient):
        population = grid(sex="fm", age=[0, 1]).assign(population=people / 4)
        return request_for(population, pd.DataFrame({"death_quotient": [quotient]}))

    row = compare(client, request(1000, 0.1), request(2000, 0.3)).iloc[0]
    assert (row["first"], row.second) == pytest.approx((900, 1400))
    assert (row.due_to_base_population, row.due_to_mortality) == pytest.approx((800, -300))


@pytest.mark.parametrize("column", CAUSE_OF)
def test_a_component_that_is_the_same_on_both_sides_gets_zero(client, reference, column):
    changed = request_for(
        POPULATION.eval("population = population + 9"), MOVING.eval(f"{column} = {column} / 2")
    )
    rows = compare(client, reference, changed, by="region,nationality")
    assert causes(rows) == {"base_population", CAUSE_OF[column]}


@pytest.mark.parametrize(
    "setting", [{"sex_ratio_at_birth": 1.3}, {"fertile_ages": {"first": 2, "last": 3}}]
)
def test_the_settings_of_births_count_as_fertility(client, reference, setting):
    assert causes(compare(client, reference, request_for(POPULATION, MOVING, **setting))) == {
        "fertility"
    }


def test_all_parts_sum_in_every_cell_and_change_sign_with_the_order(client):
    sides = [client.run(request_for(*random_case(seed))) for seed in (1, 2)]
    forth, back = (
        compare(client, *order, by="region,nationality,sex,age") for order in (sides, sides[::-1])
    )
    assert len(causes(forth)) == 8
    np.testing.assert_allclose(forth.filter(like="due"), -back.filter(like="due"), atol=1e-9)
    np.testing.assert_allclose(forth["first"], client.results(sides[0]).population)


def test_a_rate_is_the_same_however_it_is_repeated(client):
    once, each = pd.DataFrame({"death_quotient": [0.1]}), grid(sex="fm").assign(death_quotient=0.1)
    sides = request_for(POPULATION, once), request_for(POPULATION, each, uncertainty={"draws": 2})
    assert causes(compare(client, *sides)) == set()


def test_two_scenarios_of_one_run_are_compared_in_any_count_and_sum(client):
    scenarios = pd.concat(
        [HYPOTHESES.assign(scenario="a"), HYPOTHESES.assign(scenario="b", immigrants=0, arrivals=0)]
    )
    run = client.run(request_for(POPULATION, scenarios))
    selection = {"by": "sex", "age_groups": "0,3", "year": "2022", "region": "B"}
    request = {"first": {"run": run["id"], "scenario": "b"}, "second": {"scenario": "a"}}
    comparison = client.calculate("/v1/comparisons", request | selection | {"count": "deaths"})
    rows = pd.DataFrame(comparison["rows"])
    np.testing.assert_allclose(rows.second, client.results(run, scenario="a", **selection).deaths)
    assert causes(rows) == {"immigration", "arrivals"}
    assert comparison["second"] == {"run": run["id"], "scenario": "a"}
    assert client.post("/v1/datasets", json=comparison).status_code == 201
    fault = client.refusal("/v1/comparisons", request | {"first": run["id"]})
    assert fault["field"] == "first.scenario"


def test_a_later_projection_differs_by_its_base_and_its_hypotheses(client, reference):
    base = client.results(reference, year=2021, counts="population")
    later = request_for(base, MOVING, base_year=2021)
    rows = compare(client, reference, later)
    assert (rows.year.tolist(), causes(rows)) == ([2022, 2023], set())
    later = request_for(
        base.eval("population = population + 1"), MOVING.assign(arrivals=0), base_year=2021
    )
    rows = compare(client, reference, later)
    assert causes(rows) == {"base_population", "arrivals"}
    assert rows.attrs["codes"] == {"base_years_differ", "years_left_out"}


def test_links_go_with_their_component(client):
    parent = client.run(request_for(regions.summed(POPULATION), random_case(9, regions=None)[1]))
    fitted = {"controls": {"run": parent["id"]}}
    fewer = MOVING.assign(
        fertility_rate=MOVING.fertility_rate * np.where(MOVING.region == "A", 0.5, 1)
    )
    sides = (
        request_for(POPULATION, MOVING, NETS, **fitted),
        request_for(POPULATION, fewer, **fitted),
    )
    rows = compare(client, *sides, by="region")
    assert causes(rows) == {"fertility", "moves"}
    assert "controls_in_parts" in rows.attrs["codes"]
    deaths = {"tables": [inline(grid(sex="fm").assign(deaths=900))]}
    sides = request_for(POPULATION, HYPOTHESES), request_for(POPULATION, MOVING, controls=deaths)
    assert causes(compare(client, *sides, by="region")) == {"mortality", "moves"}


def test_a_mix_that_is_impossible_is_held_to_the_people_present(client):
    people = grid(sex="fm", age=[0, 1]).assign(population=25)
    dying = request_for(people, pd.DataFrame({"death_quotient": [1]}))
    leaving = request_for(people, pd.DataFrame({"death_quotient": [0], "emigration_quotient": 0.5}))
    rows = compare(client, dying, leaving)
    # Those who all die cannot also leave: emigration changes 0 to 0, and 100 to 50.
    assert (rows.due_to_mortality[0], rows.due_to_emigration[0]) == (75, -25)
    assert "mix_bounded" in rows.attrs["codes"]


def test_a_fitted_mix_may_be_impossible_in_some_years_only(client):
    people = grid(region="AB", sex="fm", age=[0, 1]).assign(population=25)
    deaths = {"tables": [inline(pd.DataFrame({"year": [2021, 2022], "deaths": [10, 150]}))]}
    fitted = request_for(
        people, pd.DataFrame({"death_quotient": [0.1]}), controls=deaths, last_year=2022
    )
    leaving = pd.DataFrame({"death_quotient": [0], "emigration_quotient": 0.5})
    rows = compare(client, fitted, request_for(people, leaving, last_year=2022))
    assert rows.difference.tolist() == pytest.approx([100 - 190, 50 - 40])
    assert "mix_bounded" in rows.attrs["codes"]


def test_an_impossible_mix_does_not_depend_on_the_order_of_the_sides(client):
    people = grid(region="AB", sex="fm", age=[0, 1])
    rates = pd.DataFrame({"death_quotient": [0.1], "move_out_quotient": 0.2})
    # Both sides send the same share on moves, but to regions of other sizes.
    fitted = request_for(
        people.assign(population=[40] * 4 + [10] * 4),
        rates,
        controls={"tables": [{"rows": [{"deaths": 150}]}]},
    )
    small = request_for(people.assign(population=[5] * 4 + [20] * 4), rates)
    forth, back = (compare(client, *s, by="region") for s in ((fitted, small), (small, fitted)))
    assert "mix_bounded" in forth.attrs["codes"]
    np.testing.assert_allclose(forth.filter(like="due_to"), -back.filter(like="due_to"), atol=1e-9)


def test_survival_ratio_runs_are_split_between_and_at_their_steps(client):
    fertility = grid(age=[5, 10]).assign(fertility_rate=0.1)
    fields = {"years": 10, "interpolate": True}
    first = survival.family(fertility, **fields)
    second = survival.family(
        fertility.assign(fertility_rate=0.2), survival.constant(migration_coefficient=0.1), **fields
    )
    rows = compare(client, first, second, year="2022-2027", by="age")
    assert causes(rows) == {"fertility", "net_migration"}
    assert sorted(set(rows.year)) == list(range(2022, 2028))


def test_unknown_cells_of_survival_ratio_runs_stay_out(client):
    first = survival.groups()
    second = survival.request(
        grid(age=[60, 65, 70]).assign(population=[2000, 2000, 3000]),
        survival.constant(survival_ratio=0.5),
        open_age=70,
    )
    rows = compare(client, first, second, by="age")
    assert rows[["age", "due_to_base_population", "due_to_mortality"]].to_numpy() == pytest.approx(
        np.array([[65, 700, -600], [70, 0, -600]])
    )
    assert compare(client, first, second).complete.tolist() == [False]


def test_runs_that_cannot_be_split_are_shown_side_by_side(client):
    first, second = (request_for(*random_case(ages=ages)) for ages in (6, 8))
    assert refusal(client, first, second)["field"] == "split"
    assert refusal(client, first, second, split=False, by="age")["field"] == "age_groups"
    rows = compare(client, first, second, split=False, age_groups="0,5")
    assert list(rows) == ["year", "age", "age_end", "first", "second", "difference"]
    fertility = grid(age=[5, 10]).assign(fertility_rate=0.1)
    first, second = request_for(*random_case(years=5)), survival.family(fertility)
    assert compare(client, first, second, split=False).year.tolist() == [2025]
    assert refusal(client, first, second, split=False, count="deaths")["field"] == "count"
    assert refusal(client, first, survival.groups(), split=False)["field"] == "age_groups"
    women = survival.family(fertility, sexes=["f"])
    assert refusal(client, first, women, split=False)["field"] == "sex"


def test_runs_without_a_common_year_are_refused(client):
    first = request_for(POPULATION, HYPOTHESES, last_year=2021)
    assert (
        refusal(client, first, first | {"base_year": 2021, "last_year": 2022})["field"] == "second"
    )
    assert refusal(client, first, first, year=2020)["field"] == "year"


def test_the_number_of_reruns_is_bounded(sqlite_url):
    with started(sqlite_url, max_run_cells=1_000_000) as client:
        sides = [request_for(*random_case(seed)) for seed in (1, 2)]
        assert "256 re-runs" in refusal(client, *sides, status=413)["message"]
        assert len(compare(client, *sides, split=False)) == 3


def test_scenarios_that_targets_steer_are_split_and_have_draws(client):
    targets = [
        {"scenario": name, "year": 2023, "total_fertility": children}
        for name, children in (("a", 0.8), ("b", 1.5))
    ]
    certain = {"draws": 2, "fertility": 0, "mortality": 0, "migration": 0}
    run = client.run(request_for(POPULATION, MOVING, targets=targets, uncertainty=certain))
    request = {"first": {"run": run["id"], "scenario": "a"}, "second": {"scenario": "b"}}
    rows = pd.DataFrame(client.calculate("/v1/comparisons", request)["rows"])
    assert causes(rows) == {"fertility"}
    medians = client.results(run, by="year", scenario="b", quantiles=0.5).population
    np.testing.assert_allclose(medians, rows.second, rtol=1e-12)


def test_moves_that_targets_steer_are_compared_as_they_were_steered(client):
    within = MOVING.assign(arrivals=0, departure_quotient=0)
    target = {"year": 2023, "region": "A", "net_internal_migration": 40}
    sides = request_for(POPULATION, within), request_for(POPULATION, within, targets=[target])
    assert causes(compare(client, *sides, by="region")) == {"moves"}
