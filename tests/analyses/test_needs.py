import io
from functools import partial

import numpy as np
import pandas as pd
import pytest

from tests.cases import grid, inline, random_case, request_for
from tests.client import notice_codes

PUPILS = {
    "rows": [{"age": 1, "age_end": 2, "need_rate": 0.5}, {"age": 3, "age_end": 3, "need_rate": 1}]
}


def path(run):
    return f"/v1/runs/{run['id']}/needs"


def needs(client, run, **body):
    return pd.DataFrame(client.calculate(path(run), {"rates": PUPILS, **body})["rows"])


@pytest.fixture(scope="module")
def still(client):
    """Nobody dies, moves or is born. A has 10, 20 ... 60 of each sex, and B twice as many."""
    population = grid(region=["A", "B"], sex=["f", "m"], age=range(6))
    population["population"] = 10 * (population.age + 1) * np.where(population.region == "A", 1, 2)
    return client.run(
        request_for(population, pd.DataFrame({"death_quotient": [0]}), last_year=2022)
    )


@pytest.fixture(scope="module")
def varied(client):
    return client.run(request_for(*random_case(scenarios=["high", "low"])))


def test_users_and_units_come_by_year_and_region_with_their_change(client, still):
    rows = needs(client, still, users_per_unit=20)
    assert rows.query("region == 'A'").drop(columns="region").to_dict("list") == {
        "year": [2020, 2021, 2022],
        "population": [180, 120, 60],
        "users": [130, 90, 50],
        "users_change": [0, -40, -80],
        "units": pytest.approx([6.5, 4.5, 2.5]),
        "units_change": pytest.approx([0, -2, -4]),
    }
    assert rows.query("region == 'B'").users.tolist() == [260, 180, 100]
    assert "units" not in needs(client, still)


def test_the_change_is_from_the_base_year_even_if_that_is_not_shown(client, still):
    rows = needs(client, still, by="year", year=2022, include_base=False)
    assert rows[["year", "users_change"]].values.tolist() == [[2022, -240]]


def test_rates_and_ratios_are_interpolated_between_their_years(client, still):
    rates = {"columns": {"year": [2020, 2024], "need_rate": [0.1, 0.5]}}
    ratios = {"columns": {"year": [2021, 2022], "users_per_unit": [2, 6]}}
    answer = client.calculate(
        path(still), {"rates": rates, "users_per_unit": ratios, "region": "A"}
    )
    assert [row["users"] for row in answer["rows"]] == pytest.approx([42, 84, 126])
    assert [row["units"] for row in answer["rows"]] == pytest.approx([21, 42, 21])
    assert "years_interpolated" in notice_codes(answer)


def test_each_level_of_school_has_its_own_ratio(client, still):
    ratios = {"columns": {"age": [0, 3], "age_end": [2, None], "users_per_unit": [25, 8]}}
    rows = needs(
        client, still, users_per_unit=ratios, age_groups=[1, 3], by="year", region="A", year=2020
    )
    assert rows.units.tolist() == pytest.approx([50 / 25, 80 / 8])
    assert needs(client, still, by="age", year=2020).age.tolist() == [1, 2, 3]


@pytest.mark.parametrize("by", [["year"], ["region"], ["sex", "age"], ["region", "nationality"]])
def test_any_grouping_is_the_sum_of_people_times_rates(client, varied, by):
    rates = grid(
        scenario=["high", "low"],
        year=range(2020, 2024),
        region=["A", "B"],
        sex=["f", "m"],
        age=range(2, 6),
    )
    rates["need_rate"] = np.random.default_rng(1).random(len(rates))
    cells = client.results(varied, include_base=True).merge(rates)
    keys = list(dict.fromkeys(["scenario", "year", *by]))
    expected = cells.eval("users = population * need_rate").groupby(keys).users.sum()
    np.testing.assert_allclose(needs(client, varied, rates=inline(rates), by=by).users, expected)


def test_rates_are_needed_only_for_what_is_selected(client, still):
    rates = {"rows": [{"region": "B", "sex": "f", "age": 5, "enrolment_rate": 1}]}
    assert needs(client, still, rates=rates, region="B", sex="f").users.tolist() == [120, 220, 300]
    assert "missing" in client.refusal(path(still), {"rates": rates})["message"]


def test_needs_can_be_downloaded(client, still):
    body = {"rates": PUPILS, "users_per_unit": 20}
    for how in ({"params": {"format": "csv"}}, {"headers": {"accept": "text/csv"}}):
        file = pd.read_csv(io.BytesIO(client.post(path(still), json=body, **how).content))
        pd.testing.assert_frame_equal(file, needs(client, still, **body), check_dtype=False)


def test_every_format_has_the_users_and_rounding_makes_them_whole(client, varied):
    def sent(**params):
        return client.post(path(varied), json={"rates": PUPILS}, params=params)

    users = needs(client, varied).users
    for name, read in (
        ("xlsx", partial(pd.read_excel, engine="calamine")),
        ("parquet", pd.read_parquet),
    ):
        np.testing.assert_allclose(read(io.BytesIO(sent(format=name).content)).users, users)
    assert users.iloc[-1] in sent(format="json-stat").json()["value"]
    whole = pd.DataFrame(sent(round=True).json()["rows"]).users
    assert (whole % 1 == 0).all()
    assert 0 < (whole - users).abs().max() < 1
    assert sent(limit=5).status_code == 422


def test_intervals_come_from_the_sums_of_the_draws(client):
    run = client.run(request_for(*random_case(), uncertainty={"draws": 50}))
    levels = [0.1, 0.5, 0.9]
    rates = {"rows": [{"age": 1, "age_end": 3, "need_rate": 0.5}]}
    rows = needs(client, run, rates=rates, users_per_unit=10, by="year", quantiles=levels)
    people = client.results(run, by="year", age="1-3", quantiles=levels, include_base=True)
    assert rows["quantile"].tolist() == levels * 4
    np.testing.assert_allclose(rows.users, people.population / 2)
    np.testing.assert_allclose(
        rows.units_change, (people.population - people.population[0]) / 20, atol=1e-9
    )
    by_age = needs(client, run, rates=rates, by="region,sex,age", quantiles=levels)
    summed = by_age.query("year == 2023").groupby("quantile").users.sum()
    assert 0 < np.ptp(rows.users[-3:]) < np.ptp(summed)


def test_a_run_without_draws_has_no_quantiles(client, still):
    fault = client.refusal(path(still), {"rates": PUPILS, "quantiles": [0.5]}, status=409)
    assert "no draws" in fault["message"]


def rates_for(**columns):
    return {"rates": {"columns": {"need_rate": [1] * len(next(iter(columns.values()))), **columns}}}


BAD = {
    "are not consecutive ages": rates_for(age=[1, 4]),
    "cuts through the run's group 5 and over": rates_for(age=[4], age_end=[7]),
    "overlaps the next": rates_for(age=[1, 2], age_end=[2, 3]),
    "region C is not in the run": rates_for(region=["C"]),
    "has a column nationality": rates_for(nationality=["swiss"]),
    "None of the ages": rates_for(age=[1]) | {"age": "4"},
    "Ages 3 have users, but no users_per_unit": {
        "rates": PUPILS,
        "users_per_unit": {"rows": [{"age": 0, "age_end": 2, "users_per_unit": 9}]},
    },
    "greater than or equal": {"rates": PUPILS, "users_per_unit": 0},
    "must lie between": {"rates": {"rows": [{"need_rate": 95}]}},
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_refused_with_its_cause(client, still, message):
    assert message in client.refusal(path(still), BAD[message])["message"]


def test_needs_with_their_errors_can_be_stored(client):
    people = inline(grid(age=range(5)).assign(population=100, relative_error=0.1))
    years = {"method": "survival-ratio", "base_year": 2020, "last_year": 2021}
    run = client.run(
        years | {"population": people, "hypotheses": [{"rows": [{"survival_ratio": 1}]}]}
    )
    body = {"rates": PUPILS, "users_per_unit": 20, "age": {"first": 1, "last": 2}}
    stored = client.post("/v1/datasets", json=client.calculate(path(run), body)).json()
    assert stored["preview"][0]["users_probable_error"] == pytest.approx(10)
