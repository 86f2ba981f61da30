"""Steps, groups, births and years between steps, against hand calculations and invariants."""

import numpy as np
import pytest

from tests.cases import by_cell, grid, inline, request_for
from tests.client import notice_codes
from tests.mortality.published import columns
from tests.survival.cases import FLOWS, close, constant, family, groups, project, request

FERTILE = columns(age=[5, 10], fertility_rate=[0.1, 0.2])
ALL_BORN_SURVIVE = constant(birth_survival_ratio=1)


def gompertz(ages):
    """A closed life table by single ages whose last is open, and its person-years."""
    alive = 1e5 * np.exp(-0.002 * np.arange(ages) - 0.001 * np.exp(np.arange(ages) / 5) + 0.001)
    lived = np.append((alive[:-1] + alive[1:]) / 2, 4 * alive[-1])
    return columns(age=range(ages), survivors=alive, person_years=lived), lived


def test_the_open_group_keeps_its_survivors_and_gains_those_of_the_group_before(client):
    rows = project(client, groups(years=10))
    assert rows.population.to_dict() == pytest.approx(
        {(2025, 65): 900, (2025, 70): 1600 + 1500, (2030, 70): 720 + 1550}
    )
    assert rows.age_end.isna().tolist() == [False, True, True]


def test_without_an_open_age_the_oldest_leave_and_need_no_ratio(client):
    body = groups(open_age=None)
    body["hypotheses"] = [columns(age=[60, 65], survival_ratio=[0.9, 0.8])]
    rows = project(client, body)
    close(rows[["age_end", "population"]], [[69, 900], [74, 1600]])
    assert "last_group_closed" in notice_codes(client.run(body))


def test_a_last_group_without_age_end_is_open(client):
    body = groups(open_age=None)
    body["population"]["columns"]["age_end"] = [64, 69, None]
    close(project(client, body).population, [900, 3100])
    stored = client.get(f"/v1/runs/{client.run(body)['id']}/request").json()
    assert (stored["open_age"], stored["step"]) == (70, 5)


def test_infants_and_ages_above_the_open_age_are_pooled(client):
    people = columns(age=[0, 1, 5, 10, 15], population=[10, 40, 60, 70, 80])
    body = request(people, constant(survival_ratio=0.5), open_age=10)
    close(project(client, body, include_base=True).population, [50, 60, 150, 25, 105])


def test_ratios_by_age_reached_stand_one_group_higher(client):
    body = groups()
    body["hypotheses"] = [
        columns(age=[65, 70], survival_ratio=[0.9, 0.6]) | {"age_definition": "reached"}
    ]
    close(project(client, body).population, [900, 3000])


@pytest.mark.parametrize("open_age", [None, 20, 30])
def test_five_one_year_steps_equal_one_five_year_step(client, open_age):
    people = grid(age=range(31)).assign(population=np.random.default_rng(0).integers(1, 999, 31))
    one, five = (
        project(
            client, request(people, gompertz(31)[0], step=step, open_age=open_age), year=2025
        ).population
        for step in (1, 5)
    )
    assert one.index.equals(five.index)
    assert one.index[0] == (2025, 5)
    close(one, five)


def test_single_ages_in_a_five_year_step_survive_by_the_ratio_of_person_years(client):
    table, lived = gompertz(31)
    body = request(grid(age=range(20)).assign(population=1000), table, step=5)
    close(project(client, body).population, 1000 * lived[5:20] / lived[:15])


def test_a_group_in_one_year_steps_is_split_like_the_stationary_population(client):
    table, lived = gompertz(31)
    body = request(columns(age=[10, 15], population=[1000, 0]), table, step=1, years=1)
    assert "age_groups_split" in notice_codes(client.run(body))
    people = project(client, body).population
    assert people.index.tolist() == [(2021, 15)]
    close(people, [1000 * lived[15] / lived[10:15].sum()])


@pytest.mark.parametrize(("width", "step"), [(1, 1), (1, 5), (5, 1), (5, 5)])
def test_a_stationary_population_stays_stationary(client, width, step):
    table, lived = gompertz(31)
    ages = range(0, 31, width)
    counts = np.add.reduceat(lived, ages)
    people = grid(sex=["f", "m"], age=ages).assign(population=[*counts, *(1.05 * counts)])
    fertility = grid(age=range(15, 25, width)).assign(fertility_rate=2.05e5 / lived[15:25].sum())
    rows = project(client, request(people, table, fertility, years=40, step=step, open_age=30))
    close(rows.population, np.tile(people.population, 40 // step), 1e-6)


def test_births_come_from_the_mean_of_the_women_of_each_age(client):
    births = 5 * (0.1 * (200 + 90) / 2 + 0.2 * (300 + 180) / 2)
    body = family(FERTILE, constant(birth_survival_ratio=0.8), sex_ratio_at_birth=1.5)
    children = project(client, body, age=0)
    close(children.births, [0.4 * births, 0.6 * births])
    close(children.population, [0.32 * births, 0.48 * births])


def test_fertility_by_age_at_the_start_follows_the_cohort(client):
    body = family(FERTILE | {"age_definition": "start"}, ALL_BORN_SURVIVE)
    births = 5 * (0.1 * (200 + 180) / 2 + 0.2 * (300 + 270) / 2)
    close(project(client, body, by="year").births, [births])


@pytest.mark.parametrize(("sex_ratio", "share"), [(1.05, 1 / 2.05), (0, 1)])
def test_women_alone_get_their_daughters(client, sex_ratio, share):
    body = family(FERTILE, ALL_BORN_SURVIVE, sexes=["f"], sex_ratio_at_birth=sex_ratio)
    close(project(client, body, age=0).population, [312.5 * share])


def test_the_newborn_have_half_the_youngest_ages_risk_unless_theirs_is_given(client):
    assert "birth_survival_assumed" in notice_codes(client.run(family(FERTILE)))
    close(project(client, family(FERTILE), age=0, by="age").population, [312.5 * 0.95])
    on_age_0 = {"rows": [{"age": 0, "birth_survival_ratio": 0.7}, {"age": 5}]}
    close(project(client, family(FERTILE, on_age_0), age=0, by="age").population, [312.5 * 0.7])


def test_yearly_fertility_is_averaged_over_a_step(client):
    yearly = grid(year=range(2021, 2026), age=[10]).assign(fertility_rate=[0, 0, 0.2, 0.4, 0.4])
    close(project(client, family(yearly), by="year").births, [5 * 0.2 * 240])


def test_fertility_in_groups_serves_single_ages(client):
    people = grid(sex=["f"], age=range(21)).assign(population=100)
    body = request(people, constant(survival_ratio=1), FERTILE, years=1, sex_ratio_at_birth=0)
    close(project(client, body, by="year").births, [100 * (5 * 0.1 + 5 * 0.2)])


def test_one_year_steps_agree_with_the_component_method(client):
    rng = np.random.default_rng(1)
    people = grid(sex=["f", "m"], age=range(6)).assign(population=rng.integers(1, 900, 12))
    rates = grid(year=[2021, 2022, 2023], sex=["f", "m"], age=range(6))
    rates["death_quotient"] = rng.random(36) / 3
    rates["fertility_rate"] = rng.random(36) * rates.eval("sex == 'f' and 2 <= age <= 4")
    rates["immigrants"] = 50 * rng.random(36) * (rates.age > 0)
    theirs = by_cell(client.results(client.run(request_for(people, rates))))
    ours = rates.assign(survival_ratio=1 - rates.pop("death_quotient"))
    ours = inline(ours.rename(columns={"immigrants": "net_migration"}))
    rows = project(
        client, request(people, ours | {"age_definition": "reached"}, years=3, open_age=5)
    )
    for count in ("population", "births", "deaths", "births_by_mother"):
        close(rows[count], theirs[count])


def test_regions_nationalities_and_scenarios_are_projected_apart(client):
    cells = {"region": ["A", "B"], "nationality": ["foreign", "swiss"], "sex": ["f", "m"]}
    rng = np.random.default_rng(2)
    people = grid(**cells, age=[0, 5, 10, 15]).assign(population=rng.integers(1, 900, 32))
    ratios = grid(scenario=["high", "low"], year=[2025, 2030], region=["A", "B"])
    ratios["survival_ratio"] = rng.uniform(0.5, 1, 8)
    options = {"years": 10, "open_age": 15}
    rows = project(
        client, request(people, ratios.sample(frac=1, random_state=0), FERTILE, **options)
    )
    alone = request(
        people.query("region == 'B' and nationality == 'swiss'")[["sex", "age", "population"]],
        ratios.query("region == 'B' and scenario == 'low'")[["year", "survival_ratio"]],
        FERTILE,
        **options,
    )
    part = rows.query("scenario == 'low' and region == 'B' and nationality == 'swiss'")
    close(part.population, project(client, alone).population)


def test_years_between_steps_lie_on_a_line_and_have_no_flows(client):
    assert project(client, groups()).index.unique("year").tolist() == [2025]
    rows = project(client, groups(interpolate=True), age=65)
    close(rows.population, [1780, 1560, 1340, 1120, 900])
    assert rows.interpolated.tolist() == [True] * 4 + [False]
    assert rows[FLOWS].isna().all(axis=1).tolist() == rows.interpolated.tolist()


@pytest.mark.parametrize("interpolate", [False, True])
def test_an_observed_year_changes_no_other(client, interpolate):
    observed = columns(year=[2022] * 3, age=[65, 70, 75], population=[1500, 2000, 1100])
    rows = project(client, groups(interpolate=interpolate, observed=observed))
    assert rows.population[2022].to_dict() == {65: 1500, 70: 3100}
    without = project(client, groups(interpolate=interpolate)).query("year != 2022")
    close(rows.population[~rows.observed], without.population)


def test_sums_of_a_whole_population_between_steps_have_no_flows(any_client):
    rows = project(any_client, family(FERTILE, ALL_BORN_SURVIVE, interpolate=True), by="year")
    close(rows.population, np.linspace(2000, 1800 + 312.5, 6)[1:])
    assert rows.deaths.notna().tolist() == [False] * 4 + [True]
    assert "complete" not in rows


def test_years_in_which_nothing_is_known_have_no_rows(any_client):
    run = any_client.run(groups(years=25, open_age=None))
    assert any_client.results(run, by="year").year.tolist() == [2025, 2030]
    assert any_client.results(run, year=2040).empty
    page = any_client.get(f"/v1/runs/{run['id']}/results", params={"year": 2040}).json()
    assert page == {"items": [], "next": None}


def test_unknown_cells_are_left_out_of_every_chunk_and_page(client):
    people = grid(region=[f"R{i}" for i in range(60)], sex=["f", "m"], age=range(40))
    run = client.run(request(people.assign(population=8), constant(survival_ratio=0.5), years=3))
    sums = client.results(run, by="year", counts="deaths,population")
    close(sums.population, [120 * 39 * 4, 120 * 38 * 2, 120 * 37])
    close(sums.deaths, sums.population)
    assert not sums.complete.any()
    assert client.results(run, by="year", age="3-").complete.all()
    items, address = [], f"/v1/runs/{run['id']}/results?age=0-3&counts=deaths&limit=250"
    while address:
        page = client.get(address).json()
        items, address = items + page["items"], page["next"]
    assert len(items) == 120 * (3 + 2 + 1)
