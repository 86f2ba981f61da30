"""Published files give the totals that ../shared/real-files/expected.csv lists for them."""

import json

import pandas as pd
import pytest

from tests.client import notice_codes
from tests.shared_data import shared

BALANCE = "bfs-balance-2020-cantons.px"
COMPONENTS = "population_start births deaths immigrants moves_in emigrants moves_out"
REFERENCE = "scenario == 'Referenzszenario A-00-2020' and year == 2050"
WEEKS = {"columns": {"TIME_PERIOD": "sum"}, "constants": {"year": 2022}}
MIGRANTS = {"columns": {"imm_n": "arrivals", "emi_n": "departures"}}
NO_FL = {"exclude": {"region": "FL"}}


def case(column, where=None, kind=None, **options):
    return column, where, kind, options


# For each file, one case per row of expected.csv, in its order.
CASES = {
    BALANCE: [
        *map(case, COMPONENTS.split()),
        case("naturalisations", "nationality == 'swiss'"),
        case("adjustment"),
        case("population"),
        case("population", "region == 'Genève'"),
    ],
    "bfs-population-1860-2024.px": [case("population", "year == 2024"), case("population")],
    "bfs-deaths-2019-2020.xlsx": [case("deaths", "year == 2019"), case("deaths", "year == 2020")],
    "bfs-scenarios-2019-2070.csv": [case("population", REFERENCE), case("population")],
    "ofs-population-2014.csv": [case("population", "year == 2014")],
    "bfs-population-2010-2017.xlsx": [
        case("population", "year == 2017 and sex in ('f', 'm')"),
        case("population", "nationality.notna()", sheet="2017", select={"sex": "total"}),
        case("population", "year == 2010"),
    ],
    "cantons-age-sex.xlsx": [case("population", sheet=sheet, **NO_FL) for sheet in (2, 1)],
    "bfs-balance-1861-2020.xlsx": [*map(case, ["births", "deaths", "immigrants"])],
    "bfs-weekly-deaths-2022.csv": [case("deaths", kind="deaths", **WEEKS)],
    "bfs-births-communes-1981-2014.tsv": [
        case("births", "year == 2014", "births", region_level="canton"),
        case("births", kind="births"),
    ],
    "aargau-migration-2022-2025.csv": [
        case("population_start", "year == 2025"),
        case("births"),
        case("arrivals", **MIGRANTS),
        case("departures", **MIGRANTS),
    ],
    "basel-population-2025.tsv": [case("population", kind="population")],
    "basel-newborns-mother-age-2023.tsv": [case("births_by_mother")],
    "galicia-population.json": [case("population", f"year == {year}") for year in (2001, 2011)],
    "eurostat-demo_pjan-2016.csv": [case("population", kind="population")],
    "un-wpp-uk-fertility.csv": [case("fertility_rate", "year == 2021")],
}


def upload(client, file, kind=None, **options):
    fields = {"kind": kind or "", "options": json.dumps(options)}
    return client.upload(shared(f"real-files/{file}"), **fields)


def rows_of(client, dataset):
    return client.table(f"/v1/datasets/{dataset['dataset']}/rows")


@pytest.mark.parametrize("file", CASES)
def test_a_published_file_gives_its_totals(client, file):
    expected = pd.read_csv(shared("real-files/expected.csv"))
    assert set(expected["file"]) == set(CASES)
    frames = {}
    listed = expected[expected["file"] == file].itertuples()
    for row, (column, where, kind, options) in zip(listed, CASES[file], strict=True):
        if str(options) not in frames:
            frames[str(options)] = rows_of(client, upload(client, file, kind, **options))
        frame = frames[str(options)]
        values = (frame.query(where) if where else frame)[column]
        scale = 1000 if column == "fertility_rate" else 1
        assert values.sum() * scale == pytest.approx(row.total, abs=1e-9, rel=0), row.selection
        if "weekly" not in file:
            assert (len(values), values.isna().sum()) == (row.cells, row.of_which_empty)


def test_the_federal_balance_is_the_reference_table_cell_by_cell(client):
    dataset = upload(client, BALANCE, canton_codes=True)
    cell = ["year", "region", "nationality", "sex", "age"]
    reference = pd.read_csv(shared("reference/switzerland-2020/balance.csv"), index_col=cell)
    pd.testing.assert_frame_equal(
        rows_of(client, dataset).set_index(cell), reference, check_like=True
    )
    described = client.get(f"/v1/datasets/{dataset['dataset']}").json()
    assert (described["kind"], described["age_definition"]) == ("balance", "reached")
    assert described["reading"]["unknown"]["region"]["emigrants"] == 1972
    assert "totals_differ" not in notice_codes(described)


def test_the_federal_balance_serves_as_observed_as_it_is(client):
    request = {"observed": [upload(client, BALANCE)], "by": ["sex"]}
    indicators = client.calculate("/v1/rates", request)["indicators"]
    expectancies = {row["sex"]: row["life_expectancy_0"] for row in indicators}
    assert expectancies == pytest.approx({"m": 80.998, "f": 85.079}, abs=0.01)
