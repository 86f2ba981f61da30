"""The two Geneva studies, the course and the quasi-stable population, through HTTP."""

import numpy as np
import pandas as pd
import pytest

from app.examples.geneva_elderly import geneva_1963
from tests.cases import by_cell, grid, inline
from tests.client import notice_codes
from tests.mortality.published import columns, published
from tests.survival.cases import close, printed, project, ratios_of, request

TABLE_11 = printed("geneva_table_11").melt(["sex", "age"], var_name="year", value_name="population")
TABLE_11 = TABLE_11.astype({"year": int})
LIFE_TABLES = published("geneva_life_tables")
FROM_50 = grid(sex=["f", "m"], age=range(50, 85, 5))
TABLE_8 = {
    "f": [0.9778, 0.9622, 0.9358, 0.8883, 0.8103, 0.6889, 0.4044],
    "m": [0.9474, 0.9177, 0.8804, 0.8046, 0.7088, 0.6013, 0.3575],
}


def geneva_from_50(*hypotheses, **fields):
    """Geneva's steps and ages. The population is arbitrary: these runs are read for ratios."""
    people = FROM_50.assign(population=1000)
    return request(people, *hypotheses, open_age=80, base_year=1963, last_year=1973, **fields)


def test_geneva_gives_table_11_with_1964_observed(client):
    """Ages 65-69 check nothing: the population under 65 is solved back from them."""
    observed = TABLE_11[TABLE_11.year == 1964]
    body = geneva_1963() | {"observed": inline(observed)}
    rows = project(client, body, scenario="constant", age="65-", include_base=True).loc["constant"]
    close(rows.population, by_cell(TABLE_11).population, 1)
    close(rows.population[1964], by_cell(observed).population)
    flags = rows.groupby("year")[["interpolated", "observed"]].all()
    assert flags.index[flags.observed].tolist() == [1964]
    assert flags.index[~flags.interpolated].tolist() == [1963, 1964, 1968, 1973]


def test_geneva_gives_table_12(client):
    rows = project(client, geneva_1963(), scenario="declining", year=1973)
    close(rows.population, [8523, 6951, 5121, 4760, 6346, 4367, 2700, 2073], 1)


def test_the_ages_that_geneva_cannot_know_are_left_out(client):
    run = client.run(geneva_1963())
    youngest = client.results(run, include_base=True).groupby("year").age.min()
    assert youngest.tolist() == [55, *[60] * 5, *[65] * 5]
    sums = client.results(run, by="year", age_groups="55,65", year="1968,1973", scenario="constant")
    assert sums[["year", "age", "complete"]].to_numpy().tolist() == [
        [1968, 55, False],
        [1968, 65, True],
        [1973, 65, True],
    ]
    close(sums.population[sums.complete], [36198, 40242], 2)


@pytest.mark.parametrize("given", [["survival_ratio"], ["survivors", "survival_ratio"]])
def test_the_trend_of_genevas_three_tables_gives_table_8(client, given):
    past = LIFE_TABLES[["year", "sex", "age", *given]]
    run = client.run(geneva_from_50(survival_trend={"tables": [inline(past)], "from_year": 1968}))
    ratios = ratios_of(client, run).survival_ratio
    close(ratios[1968], by_cell(past).survival_ratio[1963])
    gaps = (ratios[1973] - [*TABLE_8["f"], *TABLE_8["m"]]).abs()
    # The printed 0.8804 for men aged 60 follows no rule that suits the other 13 cells.
    close(ratios[1973, "m", 60], 0.8766, 0.00005)
    assert gaps.drop(("m", 60)).round(4).max() <= 0.0001


def test_genevas_yearly_rates_give_the_coefficients_of_table_9(client):
    percent = [0.6, 0.5, -0.1, -0.1, -0.1, 0.1, -0.2, 1.1, 0.5, 0, 0, -0.2, -0.2, -0.1]
    table_6 = FROM_50.assign(net_migration_rate=np.array(percent) / 100, survival_ratio=0.9)
    derived = ratios_of(client, client.run(geneva_from_50(table_6)), year=1968).query("age < 60")
    close(derived.migration_coefficient, [0.0275, 0.0100, 0.0400, 0.0125])


def test_genevas_migrants_survive_as_in_table_10(client):
    latest = LIFE_TABLES.query("year == 1963")[["sex", "age", "survival_ratio"]]
    run = client.run(geneva_from_50(latest.assign(migration_coefficient=0.01)))
    constant = ratios_of(client, run, year=1968).query("age < 60")
    close(constant.migrant_survival_ratio, [0.9859, 0.9779, 0.9708, 0.9548], 0.0000501)
    declining = ratios_of(client, client.run(geneva_1963()), scenario="declining", year=1973)
    close(declining.query("age == 55").migrant_survival_ratio, [0.9811, 0.9589], 0.0000501)


def test_genevas_life_table_serves_in_place_of_its_ratios(client):
    table_3 = LIFE_TABLES.query("year == 1963")
    table_3 = table_3[["year", "sex", "age", "survivors", "person_years", "survival_ratio"]]
    body = geneva_1963()
    body["hypotheses"] = [inline(table_3), body["hypotheses"][-1]]
    assert "mortality_constant" in notice_codes(client.run(body))
    close(project(client, body, year=1973).population, by_cell(TABLE_11).population[1973], 1)


def test_the_courses_children_survive_by_their_person_years(client):
    body = request(
        columns(age=[1, 2, 3], population=[407.6, 413.6, 405]),
        columns(age=[1, 2, 3, 4], person_years=[9566, 9541, 9519, 9512]),
        years=2,
    )
    people = project(client, body).population
    assert people.index.tolist() == [(2021, 2), (2021, 3), (2022, 3)]
    close(people, [406.5, 412.6, 405.6], 0.05)


def test_the_courses_elderly_survive_until_their_life_table_ends(client):
    table = columns(
        age=range(70, 76),
        population=[100500, 108600, 109700, 107600, 105800, 103300],
        survivors=[51074, 48423, 45668, 42818, 39805, 36882],
    )
    body = request(table, table, years=4)
    assert "oldest_ages_unknown" in notice_codes(client.run(body))
    expected = [95040, 102131, 102431, 99870, 89378, 95364, 95072, 83456, 88512, 77460]
    close(project(client, body).population, expected, 0.5)


WOMEN = columns(
    sex=["f"] * 7,
    age=range(20, 55, 5),
    population=[3814000, 3666000, 3044000, 2504000, 2173000, 1795000, 1461000],
    survivors=[99655, 99614, 99561, 99481, 99353, 99157, 98804],
)
WOMEN_PRINTED = [
    *(3812201, 3663552, 3040819, 2499920, 2166990),
    *(3809655, 3659724, 3035864, 2493006),
    *(3805674, 3653760, 3027468),
    *(3799473, 3643655),
]


def test_the_courses_women_survive_in_five_year_groups(client):
    close(project(client, request(WOMEN, WOMEN, years=20)).population, WOMEN_PRINTED, 0.5)


def test_five_one_year_steps_of_the_courses_groups_give_its_five_year_step(client):
    people = project(client, request(WOMEN, WOMEN, step=1), year=2025).population
    close(people, WOMEN_PRINTED[:5], 0.5)


def school_1961(client):
    inputs = printed("geneva_school_inputs")
    errors = np.where(inputs.age.between(7, 14), 0.02, 0.10)
    curve = {"a": 3047, "b": 1.0963, "origin": 1951, "band": 0.33}
    trend = curve | {"first_year": 1962, "last_year": 1966}
    shares = inline(inputs[["sex", "age", "migration_share"]]) | {"age_definition": "reached"}
    return request(
        inputs[["sex", "age", "population"]].assign(relative_error=errors),
        inputs[["sex", "age", "survival_ratio"]].dropna(),
        base_year=1961,
        last_year=1966,
        migration={"totals": client.calculate("/v1/trajectories", trend), "shares": shares},
        migrant_mortality=False,
    )


def test_genevas_school_population_is_its_survivors_plus_its_migrants(client):
    rows = project(client, school_1961(client), age="5-19")
    names = ["survivors", "migrants", "total"]
    table = pd.wide_to_long(printed("geneva_school_results"), names, ["sex", "age"], "year", "_")
    table = by_cell(table.reset_index())
    young = table.index.get_level_values("age") < 15
    close(rows.base_survivors, table.survivors, 2.5)
    for ours, theirs in (("accumulated_migrants", "migrants"), ("population", "total")):
        close(rows[ours][young], table[theirs][young], 2.5)
        close(rows[ours][~young], table[theirs][~young], 8.5)


def test_genevas_probable_errors_add_up_over_sexes_and_age_groups(client):
    rows = project(client, school_1961(client), by="year", age_groups="5,10,15")
    table = [7.3, 2.4, 10.9, 9.8, 2.9, 11.1, 11.1, 3.4, 11.3, 11.4, 5.6, 11.8, 11.8, 7.5, 11.7]
    gaps = (rows.probable_error_percent - table).abs()
    # The printed 9.8 is a misprint: the rule that fits the other 14 cells gives 9.2.
    close(rows.probable_error_percent[1963, 5], 9.2, 0.05)
    assert gaps.drop((1963, 5)).max() <= 0.1


def test_falling_mortality_gives_the_recomputed_quasi_stable_population(client):
    shares = published("quasi_stable_ages").set_index("year")
    summary = published("quasi_stable_summary").set_index("year")
    ages = range(0, 85, 5)
    daughters = 3 * np.array([0.09, 0.21, 0.28, 0.22, 0.14, 0.05, 0.01]) / 5
    body = request(
        columns(sex=["f"] * len(ages), age=ages, population=shares.loc[0] / 100),
        columns(age=range(15, 50, 5), fertility_rate=daughters),
        base_year=0,
        last_year=80,
        open_age=80,
        sex_ratio_at_birth=0,
        mortality={"levels": columns(year=range(5, 85, 5), mortality_level=range(6, 22))},
    )
    rows = project(client, body, include_base=True)
    totals = rows.groupby("year").sum()
    close(totals.population, summary["size"], 0.01)
    close((10_000 * rows.population / totals.population).unstack("age"), shares, 0.02)
    person_years = 5 * totals.population.rolling(2).mean()
    for flow, rate in (("births", "birth_rate"), ("deaths", "death_rate")):
        close((1000 * totals[flow] / person_years)[1:], summary[rate][:-1], 0.01)
