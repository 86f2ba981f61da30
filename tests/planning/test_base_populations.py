"""Hand-calculated cases, for the stages whose inputs the Geneva study does not print."""

import numpy as np
import pandas as pd
import pytest

from tests.cases import grid, inline, random_case, request_for
from tests.client import notice_codes

PATH = "/v1/base-populations"


def table(age_definition=None, **columns):
    return {"columns": columns, "age_definition": age_definition}


def by_age(column, values, first=0, **more):
    return table(age=list(range(first, first + len(values))), **{column: values}, **more)


def request(base_year=2001, **estimate):
    """By default, 100, 200, 300 and 400 people at the end of 2000, and 90 births."""
    census = {
        "method": "census",
        "date": "2000-12-31",
        "population": by_age("population", [100, 200, 300, 400]),
    }
    if base_year > 2000:
        census["births"] = table(births=[90])
        census["deaths"] = by_age("deaths", [0] * 5, age_definition="reached")
    return {"base_year": base_year, "estimates": [census | estimate]}


def people(client, body):
    return [row["population"] for row in client.calculate(PATH, body)["rows"]]


def deaths_of(client, body):
    balance = pd.DataFrame(client.calculate(PATH, body | {"include_balance": True})["balance"])
    return balance.query("year == 2001").deaths.tolist()


def test_cohorts_grow_older_with_their_deaths_and_migrants(client):
    body = request(
        deaths=by_age("deaths", [1, 2, 3, 4, 5], age_definition="reached"),
        net_migration=by_age("net_migration", [10, -20, 0, 0, 30]),
    )
    assert people(client, body) == [99, 78, 197, 296, 425]
    assert people(client, body | {"open_age": 3}) == [99, 78, 197, 721]


def test_deaths_by_generation_keep_their_total(client):
    body = request(deaths=by_age("deaths", [20, 6, 4, 10])) | {"open_age": 3}
    assert deaths_of(client, body) == pytest.approx([18, 2 + 3, 3 + 2, 2 + 10])
    assert "age_definition_assumed" in notice_codes(client.calculate(PATH, body))
    body["estimates"][0]["infant_deaths_in_year_of_birth"] = 0.75
    assert deaths_of(client, body) == pytest.approx([15, 5 + 3, 5, 12])


LIFE_TABLE = by_age("survivors", [1000, 950, 946, 943, 941, 940, 939])


def test_a_life_table_splits_the_deaths_of_a_group(client):
    grouped = table(age=[0, 1], age_end=[0, 4], deaths=[10, 20])
    # Ages 1 to 4 take 8, 6, 4 and 2.
    body = request(deaths=grouped, mortality=LIFE_TABLE)
    assert deaths_of(client, body) == pytest.approx([9, 1 + 4, 4 + 3, 3 + 2, 2 + 1])
    assert client.refusal(PATH, request(deaths=grouped))["field"] == "estimates[0].mortality"


@pytest.mark.parametrize("ages", [[0, 1, 5, 75], [0, 15, 40, 90], [0, 1, 80, 95]])
def test_splitting_any_groups_by_a_model_table_loses_no_death(client, ages):
    census = grid(region=["A", "B"], sex=["f", "m"], age=range(91)).assign(population=1000)
    deaths = grid(region=["A", "B"], sex=["f", "m"], age=ages).assign(deaths=range(1, 17))
    births = grid(region=["A", "B"], sex=["f", "m"]).assign(births=500)
    body = request(
        population=inline(census),
        deaths=inline(deaths),
        births=inline(births),
        mortality={"family": "west", "level": 22},
    )
    answer = client.calculate(PATH, body)
    sums = pd.DataFrame(answer["rows"]).groupby(["region", "sex"]).population.sum()
    np.testing.assert_allclose(sums, 91_500 - deaths.groupby(["region", "sex"]).deaths.sum())
    assert answer["rows"][-1]["age_end"] is None
    assert {"last_group_open", "deaths_split"} <= notice_codes(answer)


def census_in_december(age_definition, **rest):
    population = by_age("population", [365, 730, 1095], age_definition=age_definition)
    rest = {"births": table(births=[50]), **rest}
    body = request(1950, date="1950-12-01", population=population, rest_of_year=rest)
    return body | {"open_age": 2}


def test_a_census_by_year_of_birth_gains_the_last_births_of_its_year(client):
    assert people(client, census_in_december("reached", newborn_survival=0.98)) == pytest.approx(
        [365 + 49, 730, 1095]
    )
    flows = {
        "deaths": by_age("deaths", [1, 0, 5]),
        "net_migration": by_age("net_migration", [0, 7, 0]),
    }
    assert people(client, census_in_december("reached", **flows)) == [414, 737, 1090]


def test_a_census_by_completed_age_has_birthdays_to_come(client):
    assert people(client, census_in_december("event")) == pytest.approx(
        [335 + 50, 30 + 670, 60 + 1095]
    )


def test_totals_rescale_their_groups_over_the_dimensions_that_they_lack(client):
    census = table(sex=["f"] * 3 + ["m"] * 3, age=[0, 1, 2] * 2, population=[10, 20, 5, 30, 40, 6])
    pooled = table(age=[0], age_end=[1], population=[110])
    by_sex = table(sex=["f", "m"], age=[0, 0], age_end=[1, 1], population=[60, 35])
    assert people(client, request(2000, population=census, totals=pooled)) == pytest.approx(
        [11, 22, 5, 33, 44, 6]
    )
    assert people(client, request(2000, population=census, totals=by_sex)) == pytest.approx(
        [20, 40, 5, 15, 20, 6]
    )


def test_a_step_of_several_years_equals_its_years_one_by_one(client):
    yearly = grid(year=[2001, 2002, 2003], age=range(7)).assign(deaths=1.0, net_migration=3.0)
    births = table(year=[2001, 2002, 2003], births=[50, 60, 70])
    one_by_one = request(
        2003,
        births=births,
        deaths=inline(yearly.drop(columns="net_migration")) | {"age_definition": "reached"},
        net_migration=[inline(year.drop(columns="deaths")) for _, year in yearly.groupby("year")],
    )
    at_once = request(
        2003,
        births=births,
        steps=[2003],
        deaths=by_age("deaths", [1, 2, 3, 3, 3, 3, 3], age_definition="reached"),
        net_migration=by_age("net_migration", [3, 6, 9, 9, 9, 9, 9]),
    )
    assert people(client, one_by_one) == people(client, at_once) == [72, 64, 56, 106, 206, 306, 406]


def school(**fields):
    return {"method": "school-census", "pupils": by_age("pupils", [90, 180], first=1), **fields}


def test_pupils_stand_for_all_children_less_the_migrants_since(client):
    migrants = by_age("net_migration", [4, -6], first=1)
    body = {
        "base_year": 2000,
        "estimates": [school(share_not_enrolled=0.1, net_migration=migrants)],
    }
    assert people(client, body) == pytest.approx([96, 206])
    by_row = by_age("pupils", [90, 180], first=1, share_not_enrolled=[0.5, 0])
    assert people(client, body | {"estimates": [school(pupils=by_row)]}) == [180, 180]


def test_estimates_are_joined_by_age_each_with_its_error(client):
    body = request(2000, ages="0,3", relative_error=0.1)
    body["estimates"].append(school(relative_error=0.02))
    rows = pd.DataFrame(client.calculate(PATH, body)["rows"])
    assert rows.population.tolist() == [100, 90, 180, 400]
    assert rows.relative_error.tolist() == [0.1, 0.02, 0.02, 0.1]


def test_a_component_run_accepts_the_response(client):
    population, hypotheses = random_case()
    body = {
        "base_year": 2020,
        "estimates": [{"method": "census", "population": inline(population)}],
    }
    run = client.run(
        request_for(population, hypotheses) | {"population": client.calculate(PATH, body)}
    )
    assert client.results(run, year=2020).population.sum() == population.population.sum()


def joined(*estimates):
    return {
        "base_year": 2000,
        "estimates": [request(2000, **estimates[0])["estimates"][0], *estimates[1:]],
    }


REACHED = {"age_definition": "reached"}
BAD = {
    "Several estimates give age 1-2": joined({}, school()),
    "No estimate gives age 3": joined({"population": by_age("population", [1], first=4)}, school()),
    "this one has none": joined({"ages": "0", "relative_error": 0.1}, school()),
    "Age 5 is not among 0-4": request(ages="3-9"),
    "Age 0 is not among 1-4": request(ages="0-4", births=None),
    "is not an age": request(ages="young"),
    "without deaths": request(deaths=None),
    "deaths is missing for age 4": request(deaths=by_age("deaths", [0] * 4, **REACHED)),
    "No row has the deaths at age 4": request(deaths=by_age("deaths", [0] * 4)),
    "comes to -100": request(net_migration=by_age("net_migration", [0, -200, 0, 0, 0])),
    "must count age as 'reached'": request(
        net_migration=by_age("net_migration", [0] * 5, age_definition="start")
    ),
    "The column year is missing": request(2002),
    "step of several years": request(2002, steps=[2002], deaths=by_age("deaths", [0] * 6)),
    "No step ends in this year": request(
        2002, steps=[2002], deaths=table(year=[2001], age=[0], deaths=[0], **REACHED)
    ),
    "steps must ascend": request(2002, steps=[2001]),
    "no later year": request(2000, births=table(births=[1])),
    "but base_year is 1999": request(1999),
    "has no use": request(mortality=LIFE_TABLE),
    "needs the age_definition": request(2000, date="2000-12-01"),
    "lacks the children born after": request(
        2000, date="2000-12-01", population=by_age("population", [1], **REACHED)
    ),
    "nothing is left of its year": request(rest_of_year={}),
    "is an age group": request(2000, population=table(age=[0], age_end=[4], population=[9])),
    "do not make up the group 0-9": request(totals=table(age=[0], age_end=[9], population=[9])),
    "do not stand at the end of 1990": request(totals=table(year=[1990], age=[0], population=[9])),
    "nobody to rescale": request(
        births=table(births=[0]), totals=table(age=[0], age_end=[0], population=[9])
    ),
    "The end of the group that starts at 2": request(totals=table(age=[0, 2], population=[9, 9]))
    | {"open_age": 3},
    "The column sex is missing": request(population=table(sex=["f"], age=[0], population=[1])),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_refused_with_its_cause(client, message):
    assert message in client.refusal(PATH, BAD[message])["message"]


@pytest.mark.parametrize("seed", range(12))
def test_any_ages_agree_with_a_tally_of_each_year_of_birth(client, seed):
    rng = np.random.default_rng(seed)
    steps = sorted({2007, *rng.integers(2001, 2007, 2).tolist()})
    open_age = [None, 2, 9][seed % 3]
    census, births = rng.integers(500, 900, 10), rng.integers(500, 900, 7)
    flows = grid(year=steps, age=range(17)).eval("born = year - age").query("born > 1990")
    flows = flows.assign(deaths=rng.integers(0, 9, len(flows)))
    tally = (
        pd.Series([*census[::-1], *births], range(1991, 2008)) - flows.groupby("born").deaths.sum()
    )
    expected = tally[::-1].groupby(np.minimum(range(17), open_age or 17)).sum()
    # An age that no cohort has reached yet has no deaths.
    deaths = grid(year=steps, age=range(17)).merge(flows.drop(columns="born"), how="left").fillna(0)
    first = int(rng.integers(0, len(expected)))
    body = request(
        2007,
        ages=f"{first}-",
        steps=steps,
        population=by_age("population", census.tolist()),
        births=table(year=list(range(2001, 2008)), births=births.tolist()),
        deaths=inline(deaths) | REACHED,
    )
    assert people(client, body | {"open_age": open_age}) == expected[first:].tolist()


def test_a_notice_says_that_cohorts_without_births_are_left_out(client):
    estimate = {
        "method": "census",
        "date": "2020-12-31",
        "population": table(age=[0, 1], population=[10, 20]),
        "deaths": table("reached", age=[1, 2], deaths=[1, 1]),
    }
    made = client.calculate(PATH, {"base_year": 2021, "estimates": [estimate]})
    assert [(row["age"], row["population"]) for row in made["rows"]] == [(1, 9), (2, 19)]
    assert "youngest_ages_unknown" in notice_codes(made)
