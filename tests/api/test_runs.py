"""A run's life."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from sqlalchemy import text

from app import __version__
from app.runs.component.plan import ComponentPlan
from app.storage.holders import abandoned_runs
from tests.cases import random_case, request_for
from tests.client import eventually, started
from tests.gate import assert_undisturbed, ended, post_and_hold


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
    gate.open()
    eventually(lambda: any_client.get(address).json()["status"] == "succeeded")


def test_a_run_that_is_deleted_while_it_runs_leaves_nothing(database_url, gate):
    with started(database_url) as client:
        assert client.delete(post_and_hold(client)).status_code == 204
        gate.open()
    assert row_counts(client) == [0, 0]


@pytest.mark.parametrize("small_run_cells", [1, 10**6], ids=["long", "small"])
def test_restarts_interrupt_a_run_without_counting_against_it(database_url, gate, small_run_cells):
    settings = {"max_attempts": 1, "small_run_cells": small_run_cells}
    with started(database_url, **settings) as client:
        address = post_and_hold(client)
    gate.open()
    with started(database_url, **settings) as client:
        assert ended(client, address)["attempts"] == 2
        assert_undisturbed(client, address)


def test_a_service_that_starts_leaves_alone_the_runs_of_one_that_lives(database_url, gate):
    with started(database_url) as first:
        address = post_and_hold(first)
        with started(database_url) as second:
            assert abandoned_runs(second.app.state.database, in_hand=[]) == []
        gate.open()
        assert ended(first, address)["attempts"] == 1


def test_a_request_waits_for_a_run_that_another_process_computes(postgresql_url):
    with (
        started(postgresql_url, small_run_cells=1, long_runs_at_once=0) as client,
        ThreadPoolExecutor() as threads,
    ):
        waiting = threads.submit(client.run, request_for(*random_case()))
        eventually(lambda: client.get("/v1/runs?status=queued").json()["items"])
        with started(postgresql_url):
            assert waiting.result()["status"] == "succeeded"


def test_long_runs_are_computed_as_many_at_once_as_the_setting_says(database_url, gate):
    with started(database_url, small_run_cells=1, long_runs_at_once=2) as client:
        post_and_hold(client), post_and_hold(client)
        third = client.post("/v1/runs?wait=0.3", json=request_for(*random_case()))
        assert third.json()["status"] == "queued"


def test_a_cancelled_run_stops_and_leaves_no_result(database_url, gate):
    with started(database_url, small_run_cells=1) as client:
        running = post_and_hold(client)
        queued = client.post("/v1/runs?wait=0", json=request_for(*random_case()))
        addresses = [queued.headers["location"], running]
        for address in addresses * 2:
            assert client.post(f"{address}/cancellation").json()["status"] == "cancelled"
        gate.open()
        after = client.run(request_for(*random_case()))
        assert client.post(f"/v1/runs/{after['id']}/cancellation").status_code == 409
        client.delete(f"/v1/runs/{after['id']}")
        assert [client.get(address).json()["attempts"] for address in addresses] == [0, 1]
        assert [client.get(f"{a}/results").status_code for a in addresses] == [409, 409]
        assert row_counts(client) == [0, 0]


def test_requests_with_one_idempotency_key_store_one_run(any_client):
    def post(seed=0, key="first"):
        request = request_for(*random_case(seed))
        return any_client.post("/v1/runs", json=request, headers={"Idempotency-Key": key})

    with ThreadPoolExecutor(6) as threads:
        answers = [*threads.map(post, [0] * 6), post()]
    assert {(a.status_code, a.json()["status"]) for a in answers} == {(201, "succeeded")}
    assert len({answer.headers["location"] for answer in answers}) == 1
    assert len(any_client.get("/v1/runs").json()["items"]) == 1
    assert post(seed=1).json()["errors"][0]["field"] == "Idempotency-Key"
    assert post(key="x" * 256).status_code == 422
    assert post(key="second").json()["id"] != answers[0].json()["id"]


def test_uploads_with_one_idempotency_key_store_one_dataset(any_client):
    def post(people):
        file = ("people.csv", f"age,population\n0,{people}\n")
        return any_client.post(
            "/v1/datasets", files={"file": file}, headers={"Idempotency-Key": "a"}
        )

    assert post(5).json() == post(5).json()
    assert post(6).status_code == 422
    assert len(any_client.get("/v1/datasets").json()["items"]) == 1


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


def test_a_wrong_method_is_answered_with_all_the_right_ones(client):
    response = client.put("/v1/runs")
    assert (response.status_code, response.headers["allow"]) == (405, "GET, POST")
