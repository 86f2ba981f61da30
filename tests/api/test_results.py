"""Sums, filters and pages of a result, however it was cut into chunks."""

import numpy as np
import pandas as pd
import pytest

from app.runs import reader, writer
from tests.cases import CELL, by_cell, random_case, request_for

REGIONS = ["2", "10", "A", "Basel, Stadt", "é"]


@pytest.fixture(scope="module", params=[(400_000, 8192), (250, 100), (10, 50)], ids=str)
def stored(request, client):
    population, hypotheses = random_case(regions=REGIONS, scenarios=["high", "low"], years=4)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "BAND_CELLS", request.param[0])
        patch.setattr(writer, "CHUNK_CELLS", request.param[1])
        patch.setattr(reader, "_FEW_ROWS", request.param[0])
        run = client.run(request_for(population, hypotheses))
        yield run, client.results(run), population


def test_there_is_one_row_per_year_and_cell_in_a_fixed_order(stored):
    _, rows, _ = stored
    labels = [
        ["high", "low"],
        range(2021, 2025),
        REGIONS,
        ["foreign", "swiss"],
        ["f", "m"],
        range(6),
    ]
    assert pd.MultiIndex.from_frame(rows[CELL]).equals(pd.MultiIndex.from_product(labels))


@pytest.mark.parametrize("by", ["year", "region", "sex,age", "region,nationality", "scenario,age"])
def test_sums_equal_the_sums_of_the_cells(client, stored, by):
    run, rows, _ = stored
    kept = [name for name in CELL if name in ["scenario", "year", *by.split(",")]]
    expected = by_cell(rows).groupby(kept).sum()
    summed = by_cell(client.results(run, by=by)).astype(float)
    pd.testing.assert_frame_equal(summed, expected.astype(float), rtol=1e-12, atol=1e-9)


@pytest.mark.parametrize(
    ("params", "query"),
    [
        ({"year": 2023}, "year == 2023"),
        ({"year": "2021,2023-"}, "year != 2022"),
        ({"region": "Basel, Stadt"}, "region == 'Basel, Stadt'"),
        (
            {"region": ["é", "2,10"], "scenario": "low"},
            "region in ['é','2','10'] and scenario=='low'",
        ),
        ({"sex": "m", "nationality": "swiss"}, "sex == 'm' and nationality == 'swiss'"),
        ({"age": "1-2,5"}, "age in [1, 2, 5]"),
    ],
)
def test_filters_apply_before_sums(client, stored, params, query):
    run, rows, _ = stored
    expected = rows.query(query).reset_index(drop=True)
    pd.testing.assert_frame_equal(client.results(run, **params), expected, check_dtype=False)
    np.testing.assert_allclose(
        client.results(run, by="year", **params).population,
        expected.groupby(["scenario", "year"]).population.sum(),
    )


def test_age_groups_say_where_they_end(client, stored):
    run, rows, _ = stored
    groups = client.results(run, by="year", age_groups="1,4", year=2022, scenario="low")
    cells = rows.query("year == 2022 and scenario == 'low'")
    assert groups.age.tolist() == [1, 4]
    assert groups.age_end.fillna(-1).tolist() == [3, -1]
    expected = [cells.query(ages).deaths.sum() for ages in ("1 <= age <= 3", "age >= 4")]
    assert groups.deaths.tolist() == pytest.approx(expected)


@pytest.mark.parametrize("by", ["year", "sex"])
def test_the_base_year_has_a_population_and_no_flows(client, stored, by):
    run, _, population = stored
    base = client.results(run, by=by, include_base=True, scenario="low").query("year == 2020")
    assert base.population.sum() == population.population.sum()
    assert base.deaths.isna().all()


def test_pages_of_json_hold_the_same_rows_as_the_file(client, stored):
    run, rows, _ = stored
    items, address = [], f"/v1/runs/{run['id']}/results?limit=170"
    while address:
        page = client.get(address).json()
        items, address = items + page["items"], page["next"]
    pd.testing.assert_frame_equal(pd.DataFrame(items), rows, check_dtype=False, check_exact=True)


def test_counts_can_be_chosen_and_csv_asked_for_by_accept(client, stored):
    path = f"/v1/runs/{stored[0]['id']}/results?by=year&counts=population,deaths"
    text = client.get(path, headers={"accept": "text/csv"}).text
    assert text.splitlines()[0] == "scenario,year,deaths,population"


@pytest.mark.parametrize(
    "query",
    [
        "by=colour",
        "year=1999",
        "year=x",
        "region=Z",
        "age_groups=4,2",
        "age_groups=0,99",
        "age_groups=0&age=1,3",
        "counts=joy",
        "cursor=9999_0",
        "cursor=x",
        "limit=0",
        "yaer=2021",
        "format=doc",
    ],
)
def test_a_bad_query_names_its_parameter(client, stored, query):
    response = client.get(f"/v1/runs/{stored[0]['id']}/results?{query}")
    assert response.status_code == 422
    assert response.json()["errors"][0]["field"] == query.partition("=")[0]
