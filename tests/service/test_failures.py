"""Real processes are killed, frozen and cut off from their database, in mid-run."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.cases import random_case, request_for
from tests.client import eventually, serving, started, working
from tests.gate import HELD_IN, Gate, assert_undisturbed, ended, post_and_hold
from tests.postgresql import cut_connections, outage
from tests.shared_data import ROOT

SOON_MISSED = {"COHORTA_WORKER_TIMEOUT_SECONDS": "2"}


@pytest.fixture
def gate(tmp_path):
    """Holds the runs of the processes that are started with `gated`, and no others."""
    return Gate(tmp_path / "gate")


@pytest.fixture
def gated(gate):
    return {"command": gate.command, "cwd": ROOT}


@pytest.fixture
def front(postgresql_url):
    """A service that leaves every run to the workers."""
    with started(postgresql_url, small_run_cells=1, long_runs_at_once=0) as client:
        yield client


def outcomes(process, address):
    attempts = process.records("Attempt ended")
    return [attempt["outcome"] for attempt in attempts if attempt["run_id"] in address]


def test_the_run_of_a_killed_worker_is_finished_by_another(front, postgresql_url, gated):
    with working(postgresql_url, **gated, env=SOON_MISSED) as victim:
        address = post_and_hold(front)
        waiting = front.post("/v1/runs?wait=0", json=request_for(*random_case(1)))
        victim.kill()
    with working(postgresql_url) as heir:
        assert ended(front, address)["attempts"] >= 2
        assert ended(front, waiting.headers["location"])["attempts"] == 1
        assert_undisturbed(front, address)
        assert outcomes(heir, address) == ["succeeded"]


def test_a_worker_that_was_only_slow_writes_no_second_result(front, postgresql_url, gate, gated):
    with working(postgresql_url, **gated, env=SOON_MISSED) as slow:
        address = post_and_hold(front)
        slow.send_signal(signal.SIGSTOP)
        try:
            with started(postgresql_url):
                run = ended(front, address)
        finally:
            gate.open()
            slow.send_signal(signal.SIGCONT)
        assert set(eventually(lambda: outcomes(slow, address))) == {"superseded"}
        assert front.get(address).json() == run
        # The slow worker is the only one left, and is of use again.
        assert_undisturbed(front, address)


def test_a_killed_service_loses_neither_small_nor_long_runs(database_url, gated):
    cases = [{"years": 3}, {"years": 9}]
    env = SOON_MISSED | {"COHORTA_SMALL_RUN_CELLS": "200"}
    with serving(database_url, **gated, env=env) as victim:
        addresses = [post_and_hold(victim, **case) for case in cases]
        cases.append({"years": 9, "seed": 1})
        waiting = victim.post("/v1/runs?wait=0.1", json=request_for(*random_case(**cases[-1])))
        assert waiting.json()["status"] == "queued"
        victim.process.kill()
    with started(database_url) as client:
        for address, case in zip([*addresses, waiting.headers["location"]], cases, strict=True):
            ended(client, address)
            assert_undisturbed(client, address, **case)


def test_runs_outlive_an_outage_and_cut_connections(postgresql, postgresql_url, gate, gated):
    env = {"COHORTA_SMALL_RUN_CELLS": "200", "COHORTA_LONG_RUNS_AT_ONCE": "0"}
    small, long = {"years": 3}, {"years": 60}
    with (
        serving(postgresql_url, **gated, env=env) as client,
        working(postgresql_url, **gated) as worker,
    ):
        addresses = [post_and_hold(client, **case) for case in (small, long)]
        with outage(postgresql, postgresql_url):
            gate.open()
            for path in ("/ready", "/v1/runs", f"{addresses[0]}/results"):
                response = client.get(path)
                assert response.status_code == response.json()["status"] == 503
                assert int(response.headers["retry-after"]) > 0
            assert client.post("/v1/runs", json=request_for(*random_case())).status_code == 503
            assert client.get("/health").status_code == 200
            assert "cohorta_database_up 0.0" in client.get("/metrics").text
            worker.until(lambda: worker.records("The database is unavailable"))

        # Each cut comes after the long run has got further, so that cuts fall among its writes.
        for year in range(HELD_IN, HELD_IN + 50, 10):
            eventually(lambda y=year: client.get(addresses[1]).json().get("progress_year", 0) > y)
            assert cut_connections(postgresql, postgresql_url) > 0

        eventually(lambda: client.get("/ready").status_code == 200)
        for address, case in zip(addresses, (small, long), strict=True):
            ended(client, address)
            assert_undisturbed(client, address, **case)
        assert len(client.get("/v1/runs").json()["items"]) == 4


def test_a_worker_that_is_told_to_stop_hands_its_run_back(front, postgresql_url, gated):
    with working(postgresql_url, **gated) as worker:
        address = post_and_hold(front)
        worker.terminate()
        assert worker.wait(60) == 0
        assert outcomes(worker, address) == ["released"]
    assert front.get(address).json()["status"] == "queued"
    with started(postgresql_url, max_attempts=1):
        ended(front, address)


def test_a_service_that_is_told_to_stop_answers_those_who_wait(sqlite_url, gated):
    with serving(sqlite_url, **gated) as client, ThreadPoolExecutor() as threads:
        request = request_for(*random_case())
        waiting = threads.submit(client.post, "/v1/runs?wait=60", json=request)
        eventually(lambda: client.get("/v1/runs?status=running").json()["items"])
        client.process.terminate()
        assert (waiting.result().status_code, waiting.result().json()["error"]) == (201, None)
        assert client.process.wait(60) == 0
    with started(sqlite_url, max_attempts=1) as client:
        ended(client, waiting.result().headers["location"])
