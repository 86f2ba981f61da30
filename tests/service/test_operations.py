"""Readiness, metrics, logs, and what the command line says when it cannot start."""

import json
import logging
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from app.logs import JsonFormatter
from app.settings import read_settings
from app.storage.runs import Runs
from tests.cases import random_case, request_for
from tests.client import COHORTA, InProcess, bearer, started


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.INFO, "app")
    caplog.handler.setFormatter(JsonFormatter())
    return caplog


def test_metrics_count_requests_by_route_and_runs_by_status(any_client):
    any_client.get(f"/v1/runs/{any_client.run(request_for(*random_case()))['id']}")
    any_client.get("/v1/runs/unknown")
    any_client.request("BREW", "/anything")
    bearer(any_client.app.state.database, "Uri")
    assert any_client.get("/ready").status_code == 200
    samples = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(any_client.get("/metrics").text)
        for sample in family.samples
    }
    assert samples["cohorta_http_requests_total", "GET", "/v1/runs/{run_id}", "404"] == 1
    assert samples["cohorta_http_requests_total", "other", "other", "404"] == 1
    assert samples["cohorta_http_request_duration_seconds_count", "GET", "/v1/runs/{run_id}"] == 2
    assert (samples["cohorta_runs", "succeeded"], samples["cohorta_runs", "queued"]) == (1, 0)
    assert samples["cohorta_processes",] == samples["cohorta_database_up",] == 1


def test_the_log_has_request_ids_and_neither_keys_nor_data(sqlite_url, log):
    with started(sqlite_url) as client:
        client.headers.update(bearer(client.app.state.database, "Uri"))
        request = request_for(*random_case(regions=["Secret"]), name="Secret")
        posted = client.post("/v1/runs", json=request, headers={"X-Request-ID": "trace-1"})
        others = [
            client.get(f"{posted.headers['location']}/results?region=Secret"),
            client.get("/v1/runs/Secret", headers={"X-Request-ID": "a Secret"}),
        ]
    lines = [json.loads(line) for line in log.text.splitlines()]
    requests = [line for line in lines if line["message"] == "Request"]
    assert [line["status"] for line in requests] == [201, 200, 404]
    ids = ["trace-1", *(response.headers["x-request-id"] for response in others)]
    assert [line["request_id"] for line in requests] == ids
    assert requests[0]["office"] == "Uri"
    (begun,) = [line for line in lines if line["message"] == "Attempt began"]
    assert (begun["run_id"], begun["request_id"]) == (posted.json()["id"], "trace-1")
    assert "Secret" not in log.text
    assert client.headers["authorization"][-32:] not in log.text


def test_a_logged_exception_shows_its_place_but_not_its_values(log):
    try:
        int("Secret")
    except ValueError:
        logging.getLogger("app.test").exception("Failed")
    assert json.loads(log.text)["exception"] == "ValueError"
    assert __file__ in json.loads(log.text)["stack"][0]
    assert "Secret" not in log.text


def test_an_error_of_our_own_is_a_problem_with_a_request_id(client, monkeypatch):
    monkeypatch.setattr(Runs, "page", lambda *_, **__: 1 / 0)
    lenient = InProcess(client.app, base_url="http://127.0.0.1", raise_server_exceptions=False)
    response = lenient.get("/v1/runs")
    assert response.status_code == response.json()["status"] == 500
    assert response.headers["connection"] == "close"
    assert response.headers["x-request-id"]


@pytest.mark.parametrize(
    ("command", "variable", "value", "said"),
    [
        ("migrate", "MAX_BODY_BYTES", "1GB", "COHORTA_MAX_BODY_BYTES is '1GB'"),
        ("migrate", "LONG_RUNS_AT_ONCE", "0", "only on PostgreSQL"),
        ("migrate", "DATABASE_URL", "mysql://me:hidden@/x", "must be postgresql://"),
        ("serve", "DATABASE_URL", "postgresql://me:hidden@/x?host={}", "cannot be used"),
        ("migrate", "DATABASE_URL", "sqlite:///{}/absent/x.db", "unable to open"),
        ("worker", "LOG_LEVEL", "INFO", "Workers need PostgreSQL"),
    ],
)
def test_what_keeps_a_command_from_starting_is_said_in_one_line(
    tmp_path, monkeypatch, command, variable, value, said
):
    monkeypatch.delenv("COHORTA_DATABASE_URL", raising=False)
    monkeypatch.setenv(f"COHORTA_{variable}", value.format(tmp_path))
    done = subprocess.run([COHORTA, command], cwd=tmp_path, capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (1, "")
    assert said in line
    assert "hidden" not in line


def test_a_misspelt_setting_gets_a_warning(monkeypatch, capsys):
    monkeypatch.setenv("COHORTA_DATABASE_URI", "postgresql:///cohorta")
    monkeypatch.setenv("COHORTA_PORT", "8000")
    read_settings()
    (line,) = capsys.readouterr().err.splitlines()
    assert line.endswith("Did you mean COHORTA_DATABASE_URL?")
