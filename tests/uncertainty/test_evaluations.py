"""Runs held against observed populations."""

import numpy as np
import pandas as pd
import pytest

from tests.cases import CELL, grid, inline, random_case, request_for
from tests.client import notice_codes
from tests.survival import cases as survival

PERCENTAGES = ("mpe", "mape", "medape", "wmape")


@pytest.fixture(scope="module")
def run(client):
    return client.run(request_for(*random_case(ages=8)))


@pytest.fixture(scope="module")
def truth(client, run):
    """Observations that the run is 1% above."""
    rows = client.results(run, counts="population")
    return rows.assign(population=rows.population / 1.01)


def evaluate(client, run, observed, **fields):
    request = {"run": run["id"], "observed": inline(observed), **fields}
    return client.calculate("/v1/evaluations", request)


def refusal(client, run, observed, status=422, **fields):
    request = {"run": run["id"], "observed": inline(observed), **fields}
    return client.refusal("/v1/evaluations", request, status)


def summed(rows, *without):
    kept = [name for name in CELL if name in rows and name not in without]
    return rows.groupby(kept, as_index=False).population.sum()


def assert_one_percent_off(evaluation, rows):
    assert len(evaluation["rows"]) == evaluation["summary"]["cells"] == rows
    assert [evaluation["summary"][name] for name in PERCENTAGES] == pytest.approx([1] * 4)


def test_a_uniform_error_of_one_percent_gives_1_for_each_percentage(client, run, truth):
    evaluation = evaluate(client, run, truth.sample(frac=1, random_state=0))
    assert_one_percent_off(evaluation, len(truth))
    assert evaluation["summary"]["share_within_1_percent"] == 1
    assert evaluation["summary"]["coverage"] is None
    assert evaluation["notices"] == []


def test_the_measures_are_those_of_a_hand_calculation(client):
    people = grid(sex="fm", age=range(3)).assign(population=[104, 60, 20, 100, 7, 3])
    run = client.run(request_for(people, pd.DataFrame({"death_quotient": [0]})))
    # Projected: 104, 80, 100 and 10. No change: 60, 20, 7 and 3.
    observed = grid(year=[2021], sex="fm", age=[1, 2]).assign(population=[100, 100, 100, 0])
    evaluation = evaluate(client, run, observed)
    assert [row["error"] for row in evaluation["rows"]] == [4, -20, 0, 10]
    assert [row["percentage_error"] for row in evaluation["rows"]] == [4, -20, 0, None]
    no_change = evaluation["summary"].pop("no_change")
    assert evaluation["summary"] == pytest.approx(
        {
            "scenario": None,
            "cells": 4,
            "cells_observed_as_zero": 1,
            "mpe": -16 / 3,
            "mape": 8,
            "medape": 4,
            "wmape": 34 / 3,
            "rmse": np.sqrt(516 / 4),
            "share_within_1_percent": 1 / 3,
            "share_within_5_percent": 2 / 3,
            "coverage": None,
        }
    )
    assert [no_change[name] for name in PERCENTAGES] == pytest.approx([-71, 71, 80, 72])
    assert notice_codes(evaluation) == {"observed_zero", "ages_left_out"}


def test_nothing_but_zeros_has_no_percentages(client, run, truth):
    summary = evaluate(client, run, truth.assign(population=0))["summary"]
    assert [summary[name] for name in PERCENTAGES] == [None] * 4
    assert summary["rmse"] > 0


@pytest.mark.parametrize(
    ("observe", "rows", "code"),
    [
        (lambda t: summed(t, "nationality", "region"), 3 * 2 * 8, "run_summed"),
        (lambda t: summed(t, "age"), 3 * 8, "ages_pooled"),
        (lambda t: summed(t, *CELL[2:]), 3, "run_summed"),
        (lambda t: summed(t.assign(age=t.age.clip(upper=5))), 24 * 6, "ages_pooled"),
        (lambda t: summed(t.assign(age=t.age // 3 * 3)), 24 * 3, "ages_pooled"),
        (lambda t: t.query("age < 3"), 24 * 3, "last_age_assumed"),
        (lambda t: t.query("age == 1"), 24, "last_age_assumed"),
        (lambda t: t.query("age < 7").eval("age_end = age"), 24 * 7, "ages_left_out"),
        (lambda t: t.query("age != 3"), 24 * 7, "cells_left_out"),
        (lambda t: t.query("region == 'B'"), 96, "run_left_out"),
        (lambda t: t.replace({"region": {"A": "Z"}}), 96, "observed_left_out"),
        (lambda t: t.replace({"year": {2021: 2020, 2023: 2030}}), 64, "observed_left_out"),
        (
            lambda t: pd.concat([t, t.query("age == 7").assign(age=8, population=0)]),
            192,
            "ages_pooled",
        ),
    ],
)
def test_years_dimensions_and_ages_are_aligned(client, run, truth, observe, rows, code):
    evaluation = evaluate(client, run, observe(truth))
    assert_one_percent_off(evaluation, rows)
    assert code in notice_codes(evaluation)


def test_an_open_age_that_differs_between_years_is_pooled_for_all(client, run, truth):
    open_age = truth.year.map({2021: 4, 2022: 6, 2023: 7})
    observed = summed(truth.assign(age=truth.age.clip(upper=open_age)))
    is_open = observed.age == observed.groupby("year").age.transform("max")
    evaluation = evaluate(client, run, observed.assign(age_end=observed.age.mask(is_open)))
    assert_one_percent_off(evaluation, 24 * 5)
    assert [row["age_end"] for row in evaluation["rows"][:5]] == [0, 1, 2, 3, None]


@pytest.mark.parametrize(
    ("group", "groups"), [(lambda age: age.clip(upper=4), 5), (lambda age: age // 3 * 3, 3)]
)
def test_each_year_has_its_own_groups_without_age_end(client, run, truth, group, groups):
    observed = summed(truth.assign(age=truth.age.mask(truth.year == 2022, group(truth.age))))
    assert_one_percent_off(evaluate(client, run, observed), 24 * groups)


def test_observations_are_summed_over_what_the_run_lacks_if_they_are_whole(client):
    run = client.run(request_for(*random_case(regions=None)))
    halves = client.results(run, counts="population").merge(grid(region="XY"), how="cross")
    evaluation = evaluate(client, run, halves.assign(population=halves.population / 2.02)[1:])
    assert_one_percent_off(evaluation, 71)
    assert {"observed_summed", "cells_left_out"} <= notice_codes(evaluation)


def test_a_table_without_region_is_said_to_be_about_the_only_one(client):
    run = client.run(request_for(*random_case(regions=["ZH"])))
    observed = client.results(run, counts="population").drop(columns="region")
    assert evaluate(client, run, observed)["notices"][0]["message"].endswith("total of: ZH.")


def test_a_sum_has_the_same_cells_on_both_sides(client, run, truth):
    evaluation = evaluate(client, run, truth[1:], by="year")
    assert_one_percent_off(evaluation, 3)
    assert [row["complete"] for row in evaluation["rows"]] == [False, True, True]


def test_errors_cancel_in_sums_but_not_in_the_summaries_of_cells(client, run, truth):
    observed = truth.assign(population=truth.population * 1.01 + np.where(truth.sex == "f", 5, -5))
    by_age = evaluate(client, run, observed, by="age", age_groups=[0, 4], year=2022, region="A")
    assert [(row["year"], row["age"]) for row in by_age["rows"]] == [(2022, 0), (2022, 4)]
    assert by_age["summary"]["rmse"] == pytest.approx(0, abs=1e-9)
    summaries = evaluate(client, run, observed, summary_by="age")["summaries"]
    assert [(row["age"], row["cells"]) for row in summaries] == [(age, 24) for age in range(8)]
    assert [row["rmse"] for row in summaries] == pytest.approx([5] * 8)
    assert len(evaluate(client, run, observed, summary_by=[])["summaries"]) == 1


def test_scenarios_are_summed_up_apart(client):
    run = client.run(request_for(*random_case(scenarios=["high", "reference"])))
    observed = client.results(run, counts="population", scenario="reference")
    evaluation = evaluate(client, run, observed, summary_by="scenario")
    assert (evaluation["summary"]["scenario"], evaluation["summary"]["mape"]) == ("reference", 0)
    assert [row["mape"] > 1 for row in evaluation["summaries"]] == [True, False]
    assert evaluate(client, run, observed, scenario="high")["summary"]["mape"] > 1


def test_coverage_counts_the_observations_inside_the_interval(client):
    run = client.run(request_for(*random_case(), uncertainty={"draws": 99}))
    quantiles = client.results(run, by="sex", age_groups="0,3", quantiles="0.05,0.2,0.5,0.95")
    # Of the four sums of a year, one is observed at each of these quantiles.
    observed = quantiles.iloc[[4 * row + row % 4 for row in range(12)]].drop(columns="quantile")
    evaluation = evaluate(client, run, observed)
    assert evaluation["summary"]["coverage"] == 0.5
    ends = client.results(run, by="sex", age_groups="0,3", quantiles="0.1,0.9").population
    rows = pd.DataFrame(evaluation["rows"])
    np.testing.assert_allclose(rows[["lower", "upper"]].to_numpy().ravel(), ends)
    assert evaluate(client, run, observed, interval=0.2)["summary"]["coverage"] == 0.25
    women = evaluate(client, run, observed.query("sex == 'f'"), by="year")["rows"]
    lower = client.results(run, by="year", sex="f", quantiles=0.1).population
    np.testing.assert_allclose([row["lower"] for row in women], lower)


def test_a_survival_ratio_run_is_compared_where_it_knows_its_cells(client):
    run = client.run(survival.groups())
    # Projected for 2025: nobody known at 60-64, 900 at 65-69, and 1600 + 1500 at 70 and over.
    observed = grid(year=[2025], age=range(50, 80)).assign(population=200)
    evaluation = evaluate(client, run, observed)
    found = [(row["age"], row["error"], row["no_change"]) for row in evaluation["rows"]]
    assert found == [(65, -100, 2000), (70, 1100, 3000)]
    assert evaluate(client, run, observed, by="year")["rows"][0]["observed"] == 3000
    assert refusal(client, run, summed(observed, "age"))["column"] == "age"


@pytest.mark.parametrize(
    ("observe", "fields", "expected"),
    [
        (lambda t: t.assign(year=t.year + 10), {}, {"column": "year"}),
        (lambda t: t.query("year == 2021").drop(columns="year"), {}, {"column": "year"}),
        (lambda t: t.assign(region=t.region + "x"), {}, {"column": "region"}),
        (lambda t: t.query("year == 2021"), {"year": 2022}, {"field": "year"}),
        (lambda t: summed(t, "sex"), {"by": "sex"}, {"field": "by"}),
        (lambda t: summed(t, "sex"), {"sex": "f"}, {"field": "sex"}),
        (lambda t: summed(t.eval("age = age // 4 * 4")), {"age_groups": "0,2"}, {"value": 2}),
        (lambda t: summed(t.eval("age = age // 4 * 4")), {"age": "0-4"}, {"value": 5}),
        (lambda t: t.eval("age_end = age + 1"), {}, {"column": "age", "row": 2}),
        (lambda t: t.query("age < 3"), {"age": 6}, {"field": "age"}),
        (lambda t: t.query("region == 'A'"), {"region": "B"}, {"table": "observed"}),
        (lambda t: t, {"by": "year", "summary_by": "age"}, {"field": "summary_by"}),
        (lambda t: t, {"interval": 80}, {"field": "interval"}),
    ],
)
def test_what_cannot_be_aligned_is_refused(client, run, truth, observe, fields, expected):
    assert refusal(client, run, observe(truth), **fields).items() >= expected.items()


def test_an_evaluation_can_be_stored_as_a_table(client, run, truth):
    evaluation = evaluate(client, run, truth, interval=0.9)
    assert "unused_option" in notice_codes(evaluation)
    assert client.post("/v1/datasets", json=evaluation).status_code == 201
