"""Life tables, model levels and trends as the mortality of a run."""

import numpy as np
import pytest

from tests.cases import grid, inline
from tests.client import notice_codes
from tests.mortality.published import columns, published
from tests.survival.cases import close, constant, groups, project, ratios_of, request

WHOLE = grid(sex=["f", "m"], age=range(0, 85, 5)).assign(population=1000)
FERTILE = columns(age=[25], fertility_rate=[0.4])
ELDERLY = columns(age=[60, 65, 70], population=[1000, 2000, 3000])
PAST = columns(year=[2000, 2010, 2020], survival_ratio=[0.5, 0.6, 0.75])


def ratios(client, *hypotheses, population=WHOLE, open_age=80, **fields):
    return ratios_of(
        client, client.run(request(population, *hypotheses, open_age=open_age, **fields))
    )


def test_west_17_gives_its_printed_survival_ratios(client):
    table = published("west_17").sort_values(["sex", "age"])
    applied = ratios(client, FERTILE, mortality={"family": "west", "level": 17})
    for sex, rows in table.groupby("sex"):
        printed = rows.survival_ratio[rows.age < 80].tolist()
        own = applied.loc[2025, sex]
        close([own.birth_survival_ratio[0], *own.survival_ratio], [*printed, printed[-1]], 0.00001)


def test_a_response_of_the_life_table_routes_serves_as_it_is(client):
    table = client.get("/v1/model-life-tables", params={"family": "south", "level": 12.5}).json()
    expected = ratios(client, FERTILE, mortality={"family": "south", "level": 12.5}).fillna(0)
    close(ratios(client, FERTILE, table).fillna(0), expected)
    close(ratios(client, FERTILE, mortality=table).fillna(0), expected)
    run = client.run(request(WHOLE, table, FERTILE, open_age=80))
    assert "unused_columns" not in notice_codes(run)


def test_life_expectancy_sets_the_level_of_each_step(client):
    levels = columns(year=[2025, 2030], mortality_level=[17, 21])
    expected = ratios(client, mortality={"levels": levels}, years=10)
    of_women = columns(year=[2025, 2030], life_expectancy=[60, 70])
    close(ratios(client, mortality={"levels": of_women}, years=10), expected, 1e-7)
    close(ratios(client, mortality={"life_expectancy": 60}), expected.loc[[2025]], 1e-7)
    assert (expected.loc[2030] > expected.loc[2025]).all(axis=None)


def test_a_population_without_sex_names_the_sex_of_its_model(client):
    applied = ratios(client, population=ELDERLY, open_age=70, mortality={"level": 17, "sex": "m"})
    printed = published("west_17").query("sex == 'm' and age == 60").survival_ratio.item()
    close(applied.survival_ratio[2025, 60], printed, 0.00001)


def test_the_edition_of_1983_tells_the_last_two_ratios_apart(client):
    def last_two(edition):
        applied = ratios(client, mortality={"level": 17, "edition": edition})
        return applied.survival_ratio.to_numpy()[-2:]

    close(np.diff(last_two(1966)), [0])
    assert np.diff(last_two(1983)) < -0.1


def test_an_uploaded_family_of_ratios_is_read_between_its_levels(client):
    family = grid(level=[80, 90], age=[60, 65, 70])
    family["survival_ratio"] = [0.8, 0.6, 0.4, 0.9, 0.8, 0.5]
    mortality = {"family": client.upload_frame(family), "level": 85}
    applied = ratios(client, population=ELDERLY, open_age=70, mortality=mortality)
    close(applied.survival_ratio, [0.85, 0.7, 0.45])


def test_each_scenario_can_have_its_own_kind_of_mortality(client):
    body = request(
        ELDERLY,
        constant(survival_ratio=0.5) | {"applies_to": {"scenario": "ratios"}},
        columns(age=[60, 65, 70], person_years=[4, 3, 9], age_end=[64, 69, None])
        | {"applies_to": {"scenario": "table"}},
        open_age=70,
        survival_trend={"tables": [PAST], "scenario": "trend"},
        mortality={"levels": constant(scenario="model", mortality_level=17)},
    )
    west = published("west_17").query("sex == 'f' and age == 60").survival_ratio.item()
    body["population"] = inline(grid(sex=["f"], age=[60, 65, 70]).assign(population=1000))
    people = project(client, body, age=65).population
    close(people, [1000 * west, 500, 750, 750 * (1 + 5 * 0.45 / 20)], 0.01)
    close(project(client, body | {"scenarios": ["ratios"]}, age=65).population, [500])


def test_life_tables_by_period_or_by_year(client):
    def tables(years, at_65):
        rows = grid(year=years, age=[60, 65, 70])
        return rows.assign(survivors=np.ravel([[1, alive, 0] for alive in at_65]))

    people = columns(age=[60, 65], population=[1, 1])
    by_period = ratios(
        client, tables([2025, 2030], [1, 0.25]), population=people, open_age=None, years=10
    )
    close(by_period.survival_ratio, [0.5, 0.2])
    yearly = tables(range(2021, 2026), [1, 1, 1, 0.25, 0.25])
    close(ratios(client, yearly, population=people, open_age=None).survival_ratio, [0.38])


@pytest.mark.parametrize(("from_year", "ahead"), [(None, [5, 10]), (2025, [0, 5]), (2040, [0, 0])])
def test_the_linear_trend_goes_on_from_its_year(client, from_year, ahead):
    trend = {"tables": [PAST], "from_year": from_year}
    applied = ratios(client, survival_trend=trend, years=10).query("sex == 'f' and age == 0")
    close(applied.survival_ratio, 0.75 * (1 + np.array(ahead) * (0.2 + 0.25) / 20))


def test_the_log_linear_trend_keeps_halving_a_risk_that_halved(client):
    past = [
        constant(survival_ratio=0.9**risk) | {"applies_to": {"year": year}}
        for year, risk in ((2010, 4), (2015, 2), (2020, 1))
    ]
    trend = {"tables": past, "method": "log-linear"}
    applied = ratios(client, survival_trend=trend, years=10).query("sex == 'f' and age == 0")
    close(applied.survival_ratio, [0.9**0.5, 0.9**0.25])


def test_the_applied_ratios_can_be_filtered_and_sent_on(client):
    people = grid(region=["A", "B"], age=[60, 65, 70]).assign(population=1000)
    body = request(people, open_age=70, years=10, survival_trend={"tables": [PAST]})
    run = client.run(body)
    assert len(ratios_of(client, run, region="B", year=2030)) == 3
    again = request(people, ratios_of(client, run).reset_index(), open_age=70, years=10)
    close(project(client, again).population, project(client, body).population)
    between = client.run(groups(interpolate=True))
    assert client.get(f"/v1/runs/{between['id']}/survival-ratios?year=2021").status_code == 422


@pytest.mark.parametrize("step", [1, 5])
@pytest.mark.parametrize("field", ["mortality", "hypotheses"])
def test_quotients_of_death_apply_at_the_age_reached(client, field, step):
    quotients = columns(age=range(8), death_quotient=[0.01 * (x + 1) for x in range(8)])
    people = columns(age=range(8), population=[1000] + [0] * 6 + [100])
    body = request(people, open_age=7, step=step)
    body[field] = quotients if field == "mortality" else [quotients]
    rows = project(client, body).loc[2025]
    close(rows.population, [1000 * 0.98 * 0.97 * 0.96 * 0.95 * 0.94, 0, 100 * 0.92**5])


def test_quotients_of_death_beside_ratios_are_not_passed_over(client):
    people = columns(age=range(3), population=[100] * 3)
    quotients = columns(age=range(3), death_quotient=[0.1] * 3)
    body = request(people, constant(survival_ratio=0.5), mortality=quotients)
    assert "twice" in client.refusal("/v1/runs", body)["message"]
