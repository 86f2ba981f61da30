"""The Federal Statistical Office's reference scenario for Aargau, 2025 to 2055."""

import pandas as pd

from tests.aargau import aargau_file, aargau_request
from tests.cases import assert_sound, by_cell
from tests.client import started


def assert_official(rows, last_year=2055):
    official = by_cell(pd.read_csv(aargau_file("official.csv")).query(f"year <= {last_year}"))
    gaps = by_cell(rows.drop(columns="scenario")).population - official.population
    assert len(gaps) == len(official) == 404 * (last_year - 2024)
    assert gaps.abs().max(skipna=False) < 0.6
    assert gaps.groupby("year").sum().abs().max() < 0.25


def test_the_official_scenario_comes_back_to_the_person_also_after_a_restart(database_url):
    with started(database_url) as client:
        run = client.run(aargau_request(client))
        rows = client.results(run)
    assert len(rows) == 12_524
    assert_official(rows)
    assert_sound(rows)
    with started(database_url) as client:
        pd.testing.assert_frame_equal(client.results(run), rows, check_exact=True)


def test_files_made_for_propop_work_unchanged(client):
    parameters = client.upload(aargau_file("propop-layout-parameters.csv"))
    request = {
        "method": "component",
        "base_year": 2024,
        "last_year": 2027,
        "population": client.upload(aargau_file("propop-layout-population.csv")),
        "hypotheses": [parameters],
    }
    assert_official(client.results(client.run(request)), last_year=2027)
    notices = client.get(f"/v1/datasets/{parameters['dataset']}").json()["notices"]
    for column in ("start_n", "emi_nat_n", "mig_nat_n", "fso_projection_n"):
        assert column in str(notices)
