"""A run's life."""

import threading

import pandas as pd
import pytest
from sqlalchemy import text

from app import __version__
from app.runs import writer
from app.runs.component.plan import ComponentPlan
from tests.cases import random_case, request_for
from tests.client import eventually, started


@pytest.fixture
def gate(monkeypatch):
    """Holds every run in its second year until it is set."""
    gate, years = threading.Event(), ComponentPlan.years

    def held(*arguments):
        for number, balance in enumerate(years(*arguments)):
            assert number != 1 or gate.wait(60)
            yield balance

    monkeypatch.setattr(ComponentPlan, "years", held)
    monkeypatch.setattr(writer, "SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(writer, "BAND_CELLS", 1)
    yield gate
    gate.set()


def post_and_hold(client):
    address = client.post("/v1/runs?wait=0", json=request_for(*random_case())).headers["location"]
    eventually(lambda: client.get(address).json()["progress_year"] == 2021)
    return address


def row_counts(client):
    with client.app.state.database.transaction() as session:
        tables = ("result_chunks", "yearly_totals")
        return [session.scalar(text(f"SELECT count(*) FROM {table}")) for table in tables]


def test_a_run_records_where_it_came_from(any_client):
    response = any_client.post("/v1/runs", json=request_for(*random_case(), name="Trial"))
    run = response.json()
    assert any_client.get(response.headers["location"]).json() == run
    assert (run["status"], run["progress"], run["version"]) == ("succeeded", 1, __version__)
    assert [used["table"] for used in run["inputs"]] == ["population", "hypotheses[0]"]
    assert run["dimensions"]["region"] == ["A", "B"]
    assert set(run["timings"]) == {"checking", "computing", "storing"}


def test_the_stored_request_has_its_defaults_and_runs_again(any_client):
    run = any_client.run(request_for(*random_case()))
    request = any_client.get(f"/v1/runs/{run['id']}/request").json()
    assert (request["open_age"], request["sex_ratio_at_birth"]) == (5, 1.05)
    again = any_client.run(request)
    assert again["inputs"] == run["inputs"]
    pd.testing.assert_frame_equal(any_client.results(again), any_client.results(run))


def test_runs_are_filtered_and_deleted_with_all_they_stored(any_client):
    run = any_client.run(request_for(*random_case(), name="Trial"))

    def listed(query):
        return [item["id"] for item in any_client.get(f"/v1/runs?{query}").json()["items"]]

    assert listed("status=succeeded&method=component&name=tri") == [run["id"]]
    assert listed("status=failed") == []
    assert any_client.delete(f"/v1/runs/{run['id']}").status_code == 204
    assert any_client.delete(f"/v1/runs/{run['id']}").status_code == 404
    assert row_counts(any_client) == [0, 0]


def test_a_running_run_shows_progress_and_no_result_and_blocks_nothing(any_client, gate):
    address = post_and_hold(any_client)
    run = any_client.get(address).json()
    assert run["status"] == "running"
    assert 0 < run["progress"] < 1
    assert any_client.get(f"{address}/results").status_code == 409
    any_client.run(request_for(*random_case(years=1)))
    gate.set()
    eventually(lambda: any_client.get(address).json()["status"] == "succeeded")


def test_a_run_that_is_deleted_while_it_runs_leaves_nothing(database_url, gate):
    with started(database_url) as client:
        assert client.delete(post_and_hold(client)).status_code == 204
        gate.set()
    assert row_counts(client) == [0, 0]


def test_a_run_that_a_restart_interrupted_is_taken_up_again(database_url, gate):
    with started(database_url) as client:
        address = post_and_hold(client)
        threading.Timer(0.5, gate.set).start()
    with started(database_url) as client:
        eventually(lambda: client.get(address).json()["status"] == "succeeded")
        undisturbed = client.run(request_for(*random_case()))
        for by in ("year", "region,sex,age"):
            expected = client.results(undisturbed, by=by)
            pd.testing.assert_frame_equal(client.table(f"{address}/results", by=by), expected)


def test_an_error_of_our_own_fails_the_run_without_showing_internals(client, monkeypatch):
    monkeypatch.setattr(ComponentPlan, "compute", lambda *_: 1 / 0)
    run = client.run(request_for(*random_case()), status="failed")
    assert run["error"]["status"] == 500
    assert "division" not in str(run)


@pytest.mark.parametrize("path", ["/v1/runs/%00", "/v1/runs/7/results", "/v1/datasets/x", "/v1/no"])
def test_what_does_not_exist_is_a_404_problem(any_client, path):
    response = any_client.get(path)
    assert response.status_code == response.json()["status"] == 404
    assert response.headers["content-type"] == "application/problem+json"
