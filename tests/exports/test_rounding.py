import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.runs import writer
from app.tables.exports import in_whole_persons
from app.tables.exports.rounding import round_keeping_totals
from tests.cases import CELL, grid, random_case, request_for


def test_the_largest_remainders_go_up():
    rounded = round_keeping_totals(np.array([0.4, 1.45, 2.3, np.nan, 7.0, -0.15]))
    np.testing.assert_array_equal(rounded, [0, 2, 2, np.nan, 7, 0])


@given(st.lists(st.floats(-1e6, 1e6), min_size=12, max_size=12))
def test_every_sum_stays_within_one_and_the_total_within_a_half(values):
    values = np.array(values)
    levels = [np.arange(12) // size for size in (12, 6, 2)]
    errors = round_keeping_totals(values, levels) - values
    assert abs(errors.sum()) <= 0.5 + 1e-6
    for groups in (*levels, np.arange(12)):
        assert np.abs(np.bincount(groups, errors)).max() < 1 + 1e-6


@pytest.fixture(scope="module")
def run(client):
    """Stored so that each year of each region is a part of its own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "BAND_CELLS", 1)
        patch.setattr(writer, "CHUNK_CELLS", 1)
        return client.run(request_for(*random_case(regions=tuple("ABCDE"), scenarios=("a", "b"))))


def test_rounded_cells_add_up_to_the_rounded_sums_of_any_coarser_table(client, run):
    cells, exact = client.results(run, round=True), client.results(run)
    counts = run["counts"]
    assert (cells[counts] % 1 == 0).all(axis=None)
    assert (cells[counts] - exact[counts]).abs().max(axis=None) < 1
    totals = exact.groupby(CELL[:2])[counts].sum().round()
    np.testing.assert_array_equal(cells.groupby(CELL[:2])[counts].sum(), totals)
    for depth in (2, 3, 5):
        coarser = client.results(run, by=",".join(CELL[:depth]), round=True)
        sums = cells.groupby(CELL[:depth]).population.sum()
        np.testing.assert_array_equal(sums, coarser.population)


def test_pages_are_rounded_as_the_file_is(client, run):
    rows, address = [], f"/v1/runs/{run['id']}/results?round=true&limit=55&scenario=a"
    while address:
        page = client.get(address).json()
        rows, address = rows + page["items"], page["next"]
    whole = client.results(run, round=True, scenario="a")
    pd.testing.assert_frame_equal(pd.DataFrame(rows), whole, check_dtype=False)


def test_only_counts_are_rounded_and_quantiles_each_by_itself():
    frame = grid(region=["A", "B", "C"], quantile=[0.5]).assign(population=1.4, share=0.4)
    rounded = in_whole_persons([lambda: frame])[0]()
    pd.testing.assert_frame_equal(rounded, frame.assign(population=1.0))


@pytest.mark.parametrize("name", ["json", "csv", "xlsx"])
def test_a_table_without_counts_refuses_rounding(client, name):
    dataset = client.post("/v1/datasets", json={"rows": [{"death_quotient": 0.1}]}).json()
    response = client.get(f"/v1/datasets/{dataset['id']}/rows?round=true&format={name}")
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, "round")
