"""Runs that start from life tables and stable populations, and the limits of stored runs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.examples.quasi_stable import quasi_stable
from tests.cases import grid, inline, random_case, request_for
from tests.mortality.published import columns, gap, published, rows_of

PATH = "/v1/stable-populations"


def survival_run(client, population, *hypotheses, years=5, **fields):
    request = {"method": "survival-ratio", "base_year": 2000, "last_year": 2000 + years}
    return client.run({**request, "population": population, "hypotheses": hypotheses, **fields})


def sizes(client, run, **params):
    return client.results(run, by="year", include_base=True, **params)["population"].to_numpy()


def comparison(client, run, **params):
    response = client.get(f"/v1/runs/{run['id']}/stable-comparison", params=params)
    assert response.status_code == 200, response.text
    return rows_of(response.json()), rows_of(response.json(), "steps")


@pytest.mark.parametrize(("groups", "step"), [(None, 5), (None, 1), (1, 1), (1, 5)])
def test_a_stationary_population_stays_so_under_its_life_table_sent_on_whole(client, groups, step):
    table = client.calculate("/v1/life-tables", {"mortality": {"level": 17}, "age_groups": groups})
    start = client.calculate(PATH, {"mortality": table, "growth_rate": 0})
    run = survival_run(client, start, table, start, years=10, step=step)
    people = client.results(run, include_base=True).set_index("year")["population"]
    np.testing.assert_allclose(
        people[2010], people[2000], rtol=2e-3 if step == 1 and not groups else 1e-9
    )


def test_a_stable_population_stays_so_in_a_component_run(client):
    quotients = columns(age=range(81), death_quotient=0.002 * np.exp(0.05 * np.arange(81)))
    start = client.calculate(PATH, {"mortality": quotients, "growth_rate": 0.01, "sex": "f"})
    both = {"rows": [{**row, "sex": sex} for row in start["rows"] for sex in "fm"]}
    request = {"method": "component", "base_year": 2000, "last_year": 2020, "population": both}
    run = client.run({**request, "hypotheses": [quotients, start], "fertile_ages": {"last": 50}})
    women = sizes(client, run, sex="f")
    assert np.log(women[-1] / women[0]) / 20 == pytest.approx(0.01, abs=5e-5)


def test_given_last_ratios_reach_the_run(client):
    request = {
        "mortality": columns(age=[70, 75, 80], survivors=[100, 80, 50]),
        "closing": {"life_expectancy": 7},
        "last_survival_ratios": [0.6, 0.3],
    }
    population = columns(age=[70, 75, 80], population=[900, 100, 10])
    run = survival_run(
        client, population, client.calculate("/v1/life-tables", request), open_age=80
    )
    assert client.results(run)["population"].tolist() == pytest.approx([900 * 325 / 450, 63])


@pytest.fixture(scope="module", params=["the example", "a stable population sent on"])
def table_11(request, client):
    run = quasi_stable()
    if request.param != "the example":
        women = {"family": "west", "level": 5, "sex": "f"}
        start = client.calculate(PATH, {"mortality": women, "gross_reproduction_rate": 3})
        run |= {"population": start, "hypotheses": [start], "sex_ratio_at_birth": 1.05}
    return client.run(run)


def test_quasi_stable_evolution_matches_table_11_as_recomputed(client, table_11):
    rows, steps = comparison(client, table_11)
    shares = rows.pivot(index="year", columns="age", values="projected_share")
    assert gap(10_000 * shares, published("quasi_stable_ages", index_col=0)[1:]) <= 0.0051
    summary = published("quasi_stable_summary")
    assert gap(steps["population"] / 1000, summary["size"][1:]) <= 0.0051
    for rate in ("birth_rate", "death_rate"):
        assert gap(1000 * steps[f"projected_{rate}"], summary[rate][:-1]) <= 0.0051


def test_the_stable_populations_of_table_12_match(client):
    for level, printed in published("quasi_stable_comparison").groupby("level"):
        mortality = {"family": "west", "level": level, "sex": "f"}
        request = {"mortality": mortality, "gross_reproduction_rate": 3, "age_groups": 5}
        shares = rows_of(client.calculate(PATH, request))["population_share"]
        assert gap(10_000 * shares, printed["stable_per_10000"]) <= 0.7


def test_a_quasi_stable_population_stays_near_the_stable_one_of_the_moment(client, table_11):
    rows, steps = comparison(client, table_11, year="20,40,60,80")
    # Table 12 stands each group at its middle; a run's limit follows its own five-year steps.
    printed = published("quasi_stable_comparison")["stable_per_10000"]
    assert gap(10_000 * rows["population_share"], printed) < 8
    assert steps["distance"].max() < 0.025
    assert steps["distance"].is_monotonic_decreasing


def assert_leads_where_it_goes(client, run, years, step):
    """The limit read from the base year is where the run's constant rates have taken it."""
    first = client.calculate(PATH, {"run": run["id"], "year": run["base_year"]})
    last = client.calculate(PATH, {"run": run["id"]})
    final = client.results(run, year=run["last_year"], by="sex,age")
    size, growth = sizes(client, run), first["growth_rate"]
    assert gap(rows_of(first)["population_share"], final["population"] / size[-1]) < 1e-5
    assert gap(rows_of(first)["death_share"], final["deaths"] / final["deaths"].sum()) < 1e-4
    assert np.log(size[-1] / size[-2]) / step == pytest.approx(growth, abs=1e-5)
    assert first["stable_equivalent"] * np.exp(growth * years) == pytest.approx(size[-1], rel=1e-3)
    crude = final["births"].sum() / (step * size[-2:].mean())
    assert first["birth_rate"] == pytest.approx(crude, rel=0.01)
    assert last["distance"] < 1e-4 < first["distance"]
    return first


@settings(max_examples=4)
@given(level=st.floats(3, 24), daughters=st.floats(1, 3.5), seed=st.integers(0, 99))
def test_a_long_projection_at_constant_rates_converges_to_the_stable_population(
    client, level, daughters, seed
):
    model = {"family": "west", "level": level}
    stable = client.calculate(
        PATH, {"mortality": model, "gross_reproduction_rate": daughters, "age_groups": 5}
    )
    population = grid(sex=["f", "m"], age=range(0, 85, 5))
    population["population"] = np.random.default_rng(seed).integers(1, 1000, len(population))
    run = survival_run(client, inline(population), stable, years=400, mortality=model, open_age=80)
    limit = assert_leads_where_it_goes(client, run, 400, 5)
    assert limit["gross_reproduction_rate"] == pytest.approx(daughters)
    assert gap(rows_of(limit)["population_share"], rows_of(stable)["population_share"]) < 1e-3
    assert limit["growth_rate"] == pytest.approx(stable["growth_rate"], abs=3e-4)


@pytest.mark.parametrize(("width", "step", "open_age"), [(1, 1, 60), (1, 5, 60), (5, 5, None)])
def test_every_case_of_the_method_converges(client, width, step, open_age):
    population = grid(sex=["f", "m"], age=range(0, 61, width)).assign(population=100)
    fertility = columns(age=range(15, 50, width), fertility_rate=[0.09] * (35 // width))
    options = {"years": 300, "step": step, "open_age": open_age, "mortality": {"level": 15}}
    run = survival_run(client, inline(population), fertility, **options)
    if open_age:
        assert_leads_where_it_goes(client, run, 300, step)
    else:
        first = client.calculate(PATH, {"run": run["id"], "year": 2000})
        final = first["stable_equivalent"] * np.exp(300 * first["growth_rate"])
        assert final == pytest.approx(sizes(client, run)[-1], rel=1e-3)
    assert client.calculate(PATH, {"run": run["id"]})["distance"] < 1e-4


def test_groups_in_yearly_steps_converge(client):
    population = grid(sex=["f"], age=range(0, 61, 5)).assign(population=100)
    fertility = columns(age=range(15, 50, 5), fertility_rate=[0.09] * 7)
    options = {"years": 300, "step": 1, "open_age": 60, "mortality": {"level": 15}}
    assert_leads_where_it_goes(
        client, survival_run(client, inline(population), fertility, **options), 300, 1
    )


def component_run(client, fertility=1.0, years=120, **fields):
    """Synthetic. One age starts empty, so its rates cannot be read from the result."""
    population = grid(sex=["f", "m"], age=range(6))
    population["population"] = [50, 0, 80, 10, 30, 90, 20, 0, 70, 40, 60, 5]
    rates = grid(sex=["f", "m"], age=range(6))
    rates["death_quotient"] = [0.1, 0.05, 0.1, 0.1, 0.2, 0.4, 0.15, 0.1, 0.1, 0.2, 0.3, 0.5]
    rates["fertility_rate"] = fertility * np.array([0, 0, 0.9, 1, 0.9, 0, *[0] * 6])
    return client.run(request_for(population, rates, last_year=2020 + years, **fields))


def test_a_component_run_converges_and_has_the_momentum_of_a_run_at_replacement(client):
    limit = assert_leads_where_it_goes(client, component_run(client, sex_ratio_at_birth=1), 120, 1)
    assert limit["gross_reproduction_rate"] == pytest.approx(1.4)
    # Women at the start and the end of the year: 0.855, 0.7695, 0.69255 and 0.55404 per girl born.
    net = (0.9 * 1.6245 + 1.46205 + 0.9 * 1.24659) / 4
    assert limit["net_reproduction_rate"] == pytest.approx(net)
    size = sizes(client, component_run(client, 1 / net, sex_ratio_at_birth=1))
    assert limit["momentum"] == pytest.approx(size[-1] / size[0])


def test_migration_does_not_enter_and_a_region_has_its_own_limit(client):
    population, rates = random_case(3, scenarios=["low", "high"], nationality=False)
    population["population"] += 10
    rates["fertility_rate"] = np.sqrt(rates["fertility_rate"])
    rates["death_quotient"] = rates["death_quotient"].where(rates["age"] == 5, 0.02).clip(
        upper=0.1
    ) + 0.1 * (rates["age"] == 5)
    run = client.run(request_for(population, rates))
    request = {"run": run["id"], "scenario": "low", "region": "B", "year": 2022}
    own = rates.query("scenario == 'low' and region == 'B' and year == 2022")
    closed = own[["sex", "age", "death_quotient", "fertility_rate"]]
    alone = client.run(request_for(population.query("region == 'A'"), closed))
    expected = client.calculate(PATH, {"run": alone["id"]})["growth_rate"]
    assert client.calculate(PATH, request)["growth_rate"] == pytest.approx(expected)
    assert client.calculate(PATH, {**request, "region": None})["growth_rate"] != pytest.approx(
        expected
    )
    _, steps = comparison(client, run, region="B")
    assert steps.set_index(["scenario", "year"])["growth_rate"]["low", 2022] == pytest.approx(
        expected
    )

    women = rows_of(
        client.calculate(PATH, {**request, "sex": "f", "size": 7, "age_groups": [0, 3]})
    )
    assert women[["sex", "age"]].values.tolist() == [["f", 0], ["f", 3]]
    assert women["population"].sum() == pytest.approx(7)
    for change, field in [
        ({"scenario": None}, "scenario"),
        ({"year": 1999}, "year"),
        ({"region": "C"}, "region"),
    ]:
        assert client.refusal(PATH, request | change)["field"] == field


def test_regions_are_weighted_by_their_women(client):
    population = grid(region=["A", "B"], sex=["f"], age=range(0, 55, 5))
    population["population"] = np.repeat([300, 100], 11)
    rates = grid(region=["A", "B"], age=range(20, 40, 5)).assign(
        fertility_rate=np.repeat([0.04, 0.08], 4)
    )
    options = {"mortality": {"level": 20}, "open_age": 50, "sex_ratio_at_birth": 0}
    run = survival_run(client, inline(population), inline(rates), **options)
    assert client.calculate(PATH, {"run": run["id"]})["gross_reproduction_rate"] == pytest.approx(1)


def test_runs_without_births_have_no_stable_population(client):
    population = columns(age=[70, 75, 80], sex=["f"] * 3, population=[9, 9, 9])
    elderly = survival_run(client, population, mortality={"level": 20}, open_age=80)
    for run in (elderly, component_run(client, fertility=0, years=1)):
        assert "no births" in client.refusal(PATH, {"run": run["id"]})["message"]
    dwindling = component_run(client, fertility=1e-3, years=1)
    assert "no stable population" in client.refusal(PATH, {"run": dwindling["id"]})["message"]
    assert client.refusal(PATH, {"run": "none"}, 404)["field"] == "run"
