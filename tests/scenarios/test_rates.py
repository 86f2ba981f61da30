import numpy as np
import pandas as pd
import pytest

from tests.cases import by_cell, grid, inline, random_case, request_for
from tests.client import notice_codes
from tests.scenarios.counts import canton, country

PATH = "/v1/rates"
WOMEN = {"sex": ["f"] * 3, "age": [0, 1, 2]}


def rates(client, *tables, **fields):
    observed = [inline(t) if isinstance(t, pd.DataFrame) else t for t in tables]
    return client.calculate(PATH, {"observed": observed, **fields})


def column(found, name):
    return [row[name] for row in found["rows"]]


def year_ends(*people):
    frames = [
        pd.DataFrame({"year": 2019 + i, **WOMEN, "population": p}) for i, p in enumerate(people)
    ]
    return pd.concat(frames)


def test_the_rates_of_a_projected_year_are_its_hypotheses_and_project_it_again(client):
    population, hypotheses = random_case(years=1)
    population["population"] += 50
    counts = client.results(client.run(request_for(population, hypotheses)))
    found = rates(
        client, counts.drop(columns=["moves_in", "moves_out"]), fertile_ages={"first": 2, "last": 4}
    )
    columns = [name for name in hypotheses if name.endswith(("quotient", "rate", "ants", "vals"))]
    np.testing.assert_allclose(
        by_cell(pd.DataFrame(found["rows"]))[columns], by_cell(hypotheses)[columns], atol=1e-12
    )
    again = client.run(request_for(population) | {"hypotheses": [found]})
    pd.testing.assert_frame_equal(client.results(again), counts, atol=1e-9)


def test_year_ends_give_cohorts_and_are_pooled_over_the_years_that_have_events(client):
    people = year_ends([100, 90, 200], [110, 96, 250], [120, 100, 300])
    deaths = grid(year=[2018, 2020, 2021], sex=["f"], age=[0, 1, 2]).assign(deaths=[1, 4, 40] * 3)
    births = pd.DataFrame({"year": [2020, 2021], "sex": "f", "births": [112, 118]})
    found = rates(client, people, deaths, births)
    expected = [6 / (230 + 2 * 232), 16 / (210 + 196 + 8), 160 / (290 + 346 + 550 + 80)]
    assert column(found, "death_quotient") == pytest.approx(expected)
    assert found["years"] == {"deaths": [2020, 2021]}
    yearly = rates(client, people, deaths, births, by=["year"])
    assert [row["year"] for row in yearly["indicators"]] == [2020, 2021]
    assert column(yearly, "death_quotient")[1] == pytest.approx(8 / 200)


def test_flows_by_age_at_the_event_are_split_between_two_cohorts(client):
    flows = {"year": [2020] * 3, **WOMEN, "deaths": [10, 4, 40], "immigrants": [2, 6, 8]}
    table = {"columns": flows, "age_definition": "event"}
    found = rates(client, year_ends([100, 90, 200], [110, 96, 250]), table)
    assert column(found, "immigrants") == pytest.approx([1, 4, 11])
    assert column(found, "immigrant_share") == pytest.approx([1 / 16, 4 / 16, 11 / 16])
    deaths = np.multiply(column(found, "death_quotient"), column(found, "at_risk"))
    assert deaths == pytest.approx([9, 3, 42])
    assert "age_converted" in notice_codes(found)


def test_an_open_group_without_deaths_starts_lower_for_life_expectancy(client):
    counts = {"population_start": [0, 60, 40], "births": [100, 0, 0], "deaths": [0, 20, 0]}
    table = pd.DataFrame({**WOMEN, **counts, "population": [100, 40, 40]})
    found = rates(client, table, life_expectancy_ages=[1])
    # From age 1 on, 20 of 100 die a year.
    assert found["indicators"][0]["life_expectancy_0"] == pytest.approx(1 + 0.8 / 0.2)
    assert found["indicators"][0]["life_expectancy_1"] == pytest.approx((2 - 0.2) / (2 * 0.2))
    assert "open_group_lowered" in notice_codes(found)


def test_fertility_needs_only_the_women_of_fertile_age(client):
    women = grid(year=[2019, 2020], sex=["f"], age=range(14, 50)).assign(population=1000)
    births = pd.DataFrame({"year": 2020, "age": [29, 30, 49], "births_by_mother": [100, 300, 100]})
    found = rates(client, women, births)
    expected = {"total_fertility": 0.5, "mean_age_at_childbearing": 33.6, "life_expectancy_0": None}
    assert {name: found["indicators"][0][name] for name in expected} == pytest.approx(expected)
    assert column(found, "age") == [*range(15, 50)]


def test_regions_take_the_pattern_of_births_without_region_and_their_own_level(client):
    counts = country()
    mothers = counts.groupby(["year", "nationality", "age"], as_index=False).births_by_mother.sum()
    found = rates(client, counts.drop(columns="births_by_mother"), mothers, by=["region"])
    town, valley = found["indicators"]
    assert valley["total_fertility"] / town["total_fertility"] == pytest.approx(1.2)
    assert valley["mean_age_at_childbearing"] == pytest.approx(town["mean_age_at_childbearing"])


def test_births_by_mother_of_a_larger_area_do_not_set_the_level(client):
    mothers = canton()[["year", "nationality", "sex", "age", "births_by_mother"]]
    mothers = mothers.assign(births_by_mother=20 * mothers.births_by_mother)
    counts = canton().drop(columns="births_by_mother")
    found, own = rates(client, counts, mothers, by=[]), rates(client, canton(), by=[])
    assert found["indicators"][0] == pytest.approx(own["indicators"][0], abs=0.005)
    assert "pattern_of_other_area" in notice_codes(found)
    request = {"observed": [inline(counts.drop(columns="births")), inline(mothers)]}
    assert "infants" in client.refusal(PATH, request)["message"]


def test_a_region_with_events_but_no_people_is_left_out(client):
    unknown = canton().assign(region="unknown", population_start=0, population=0)
    found = rates(client, pd.concat([canton().assign(region="A"), unknown]), by=["region"])
    assert [row["region"] for row in found["indicators"]] == ["A"]
    assert "regions_unused" in notice_codes(found)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (lambda c: [c[["age", "sex", "nationality", "deaths"]]], "No table has a population"),
        (lambda c: [c[["age", "sex", "nationality", "population"]]], "No table has events"),
        (lambda c: [c, c], "also in an earlier table"),
        (
            lambda c: [c.drop(index=7)],
            "is missing for year 2025, nationality foreign, sex f, age 7",
        ),
        (lambda c: [c.assign(deaths=c.deaths.where(c.sex == "f"))], "deaths is missing for"),
        (lambda c: [c[c.age % 5 == 0]], "age group"),
        (lambda c: [c.assign(population_start=c.population)], "0 at age 0"),
        (lambda c: [c.assign(births=c.births_by_mother)], "child's age"),
        (lambda c: [c.drop(columns="deaths"), c.iloc[:, [0, 1, 2, 3, 6]].assign(year=1)], "common"),
    ],
)
def test_counts_that_give_no_rates_are_refused(client, tables, words):
    request = {"observed": [inline(table) for table in tables(canton())]}
    assert words in client.refusal(PATH, request)["message"]


def summed(counts, count, *dimensions):
    return counts.groupby(["year", *dimensions], as_index=False)[count].sum()


@pytest.mark.parametrize("lacking", ["region", "nationality", "sex"])
def test_groups_that_share_their_deaths_get_the_quotients_of_their_sum(client, lacking):
    counts = country()
    kept = [d for d in ("region", "nationality", "sex") if d != lacking]
    deaths = summed(counts, "deaths", *kept, "age")
    whole = pd.DataFrame(rates(client, counts, by=kept)["rows"])
    parts = pd.DataFrame(rates(client, counts.drop(columns="deaths"), deaths)["rows"])
    both = parts.query("at_risk > 0").merge(whole, on=[*kept, "age"])
    np.testing.assert_allclose(both.death_quotient_x, both.death_quotient_y, rtol=1e-8)


@pytest.mark.parametrize("stock", ["population_start", "population"])
def test_either_end_of_a_balance_gives_the_rates_of_both(client, stock):
    population, hypotheses = random_case(years=1)
    population["population"] += 50
    counts = client.results(client.run(request_for(population, hypotheses)))
    found, expected = rates(client, counts.drop(columns=stock)), rates(client, counts)
    pd.testing.assert_frame_equal(pd.DataFrame(found["rows"]), pd.DataFrame(expected["rows"]))


@pytest.mark.parametrize(("births", "born"), [(None, 101), (205, 100)])
def test_infants_are_at_risk_where_only_the_start_of_the_year_is_known(client, births, born):
    """Without births there are 100 infants again, and one died. 100 of 205 births are girls."""
    tables = [year_ends([100, 90, 200]), pd.DataFrame({"year": 2020, **WOMEN, "deaths": [1, 0, 9]})]
    if births:
        tables.append(pd.DataFrame({"year": [2020], "births": [births]}))
    found = rates(client, *tables)
    assert column(found, "death_quotient")[0] == pytest.approx(1 / born)
    assert ("infants_estimated" in notice_codes(found)) == (births is None)


def test_deaths_that_end_below_many_old_people_end_in_an_open_group(client):
    pooled = canton().assign(age=canton().age.clip(upper=90))
    pooled = pooled.groupby(["year", "nationality", "sex", "age"], as_index=False).sum()
    deaths = summed(pooled, "deaths", "nationality", "sex", "age")
    found = rates(client, canton().drop(columns="deaths"), deaths)
    expected = column(rates(client, pooled), "death_quotient")
    assert column(found, "death_quotient") == pytest.approx(expected)
    assert "ages_pooled" in notice_codes(found)
    scattered = rates(client, canton().drop(columns="deaths"), deaths[deaths.age.isin([0, 50, 61])])
    assert max(column(scattered, "age")) == 100


@pytest.mark.parametrize("without", [[], ["births"]])
@pytest.mark.parametrize(
    "query", ["sex == 'f'", "nationality == 'swiss'", "nationality == 'foreign' and sex == 'f'"]
)
def test_a_part_of_the_population_has_the_fertility_that_it_has_in_the_whole(
    client, query, without
):
    whole = pd.DataFrame(rates(client, canton())["indicators"]).query(query)
    part = pd.DataFrame(rates(client, canton().query(query).drop(columns=without))["indicators"])
    np.testing.assert_allclose(part.total_fertility, whole.total_fertility)


def test_births_that_differ_by_some_percent_between_two_tables_get_a_notice(client):
    assert "births_differ" not in notice_codes(rates(client, canton()))
    counts = canton().assign(births_by_mother=1.06 * canton().births_by_mother)
    assert "births_differ" in notice_codes(rates(client, counts))
