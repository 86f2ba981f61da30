import numpy as np
import pandas as pd
import pytest

from tests.cases import grid, inline
from tests.client import notice_codes

PATH = "/v1/migration-structures"


def observed(girls, boys, first=1):
    ages = range(first, first + len(girls))
    return grid(sex=["f", "m"], age=ages).assign(net_migration=[*girls, *boys])


def request(frame=None, **fields):
    """Ages 1 to 3 are children, with 30, 10 and 20 migrants. Age 4 stands for adults."""
    frame = observed([10, 6, 12, 60], [20, 4, 8, -20]) if frame is None else frame
    return {"observed": inline(frame), "smoothed_ages": "1-3", "sex_ratio_at_birth": 1, **fields}


def column(client, name, body):
    return [row[name] for row in client.calculate(PATH, body)["rows"]]


def test_children_lie_on_a_line_and_other_ages_keep_their_shares(client):
    answer = client.calculate(PATH, request())
    assert answer["lines"] == [pytest.approx({"intercept": 30, "slope": -5})]
    assert [row["migration_share"] for row in answer["rows"]] == pytest.approx(
        [0.125, 0.1, 0.075, 0.6, 0.125, 0.1, 0.075, -0.2]
    )
    assert notice_codes(answer) == {"mortality_neglected", "shares_of_some_ages"}


def test_the_sex_ratio_divides_the_line(client):
    smoothed = column(client, "net_migration", request(sex_ratio_at_birth=1.5))
    assert smoothed == pytest.approx([10, 8, 6, 60, 15, 12, 9, -20])


def test_survivors_of_births_on_a_line_come_back_unchanged(client):
    """Infants die evenly over the year here, and have half the time in which to move."""
    life_table = {"age": [0, 1, 2, 3], "survivors": [1, 0.6, 0.5, 0.2]}
    life_table["person_years"] = [0.8, None, None, None]
    migrants = [40 * 0.9 / 2, 30 * 0.6, 20 * 0.5, 10 * 0.2]
    body = request(observed(migrants, migrants, first=0), smoothed_ages=[])
    assert column(client, "net_migration", body) != pytest.approx(migrants * 2, abs=1)
    body["mortality"] = {"columns": life_table}
    assert column(client, "net_migration", body) == pytest.approx(migrants * 2)


@pytest.mark.parametrize("children", [[-5, -9, -1], [8, 1, -9], [0, 0, 0]])
def test_smoothing_keeps_the_total_of_gains_and_losses(client, children):
    body = request(observed([*children, 50], [*children, 50]), mortality={"level": 5})
    smoothed = np.array(column(client, "net_migration", body))
    assert smoothed.sum() == pytest.approx(100 + 2 * sum(children))
    assert np.abs(smoothed[:3]).max() < 10


def test_years_are_averaged_and_regions_are_smoothed_apart(client):
    one = observed([10, 6, 12, 60], [20, 4, 8, -20])
    scales = {(2020, "A"): 1, (2021, "A"): 3, (2020, "B"): -1, (2021, "B"): -1}
    frame = pd.concat(
        one.assign(year=year, region=region, net_migration=scale * one.net_migration)
        for (year, region), scale in scales.items()
    )
    lines = client.calculate(PATH, request(frame))["lines"]
    assert {line["region"]: line["slope"] for line in lines} == pytest.approx({"A": -10, "B": 5})


def test_totals_of_all_ages_are_divided_by_the_shares(client):
    totals = {"columns": {"year": [2030, 2031], "net_migration": [400, -200]}}
    body = request(observed_totals={"rows": [{"net_migration": 200}]}, totals=totals)
    smoothed = np.array([12.5, 10, 7.5, 60, 12.5, 10, 7.5, -20])
    assert column(client, "net_migration", body) == pytest.approx([*2 * smoothed, *-smoothed])


def test_totals_by_sex_are_met_by_the_ages_that_are_not_smoothed(client):
    totals = {"columns": {"sex": ["f", "m"], "net_migration": [110, 90]}}
    assert column(client, "net_migration", request(totals=totals)) == pytest.approx(
        [25, 20, 15, 50, 25, 20, 15, 30]
    )


BAD = {
    "sums to 0": request(observed([1, 1, 1], [-1, -1, -1])),
    "two or more single ages": request(smoothed_ages="2"),
    "Age 5 is not among 1-4": request(smoothed_ages="5"),
    "missing for age 2": request(observed([1] * 4, [1] * 4).query("age != 2")),
    "missing for sex m": request(observed([1] * 4, [1] * 4).query("sex == 'f'")),
    "is an age group": request(observed([1] * 4, [1] * 4).eval("age_end = age + 4")),
    "must start at birth": request(mortality={"columns": {"age": [1, 9], "survivors": [9, 8]}}),
    "needed for f, m": request(mortality={"level": 9, "sex": "f"}),
    "Totals by sex need": request(
        smoothed_ages="1-", totals={"columns": {"sex": ["f", "m"], "net_migration": [1, 2]}}
    ),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_refused_with_its_cause(client, message):
    assert message in client.refusal(PATH, BAD[message])["message"]
