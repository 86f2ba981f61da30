"""Keys, offices, and the guard of a service without keys."""

import hashlib
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from app.cli import cli
from app.cli.server import Server
from app.faults import Refusal
from app.main import create_app
from app.settings import Settings
from tests.cases import random_case, request_for
from tests.client import InProcess, bearer, serving, started


@pytest.fixture
def service(sqlite_url):
    with started(sqlite_url) as client:
        yield client


def cohorta(client, *arguments):
    env = {"COHORTA_DATABASE_URL": client.app.state.settings.database_url}
    return CliRunner().invoke(cli, arguments, env=env, catch_exceptions=False)


def status_with(client, key):
    return client.get("/v1/runs", headers={"Authorization": f"Bearer {key}"}).status_code


def test_a_key_works_from_its_making_to_its_revocation(any_client):
    assert any_client.get("/v1/runs").status_code == 200
    (key,) = cohorta(any_client, "keys", "create", "--office", "Basel-Stadt").stdout.splitlines()
    assert any_client.get("/v1/runs").headers["www-authenticate"].startswith("Bearer")
    assert [status_with(any_client, given) for given in (key, key[:-1], "")] == [200, 401, 401]

    key_id, *listed = cohorta(any_client, "keys", "list").stdout.split()
    assert (listed[0], *listed[2:]) == ("read-write", "active", "Basel-Stadt")
    cohorta(any_client, "keys", "revoke", key_id)
    assert "revoked" in cohorta(any_client, "keys", "list").stdout
    assert status_with(any_client, key) == 401
    assert any_client.get("/v1/runs").status_code == 401, "revoking the last key opens nothing"


def test_only_the_hash_of_a_key_is_stored_and_the_key_revokes_itself(service, tmp_path):
    key = cohorta(service, "keys", "create", "--office", "Uri", "--read-only").stdout.strip()
    stored = b"".join(file.read_bytes() for file in tmp_path.glob("cohorta.db*"))
    assert hashlib.sha256(key.encode()).hexdigest().encode() in stored
    assert key[-32:].encode() not in stored
    assert "read-only" in cohorta(service, "keys", "list").stdout
    cohorta(service, "keys", "revoke", key)
    assert status_with(service, key) == 401


@pytest.mark.parametrize("arguments", [("create", "--office", " "), ("revoke", "unknown")])
def test_a_mistaken_keys_command_changes_nothing(service, arguments):
    with pytest.raises(Refusal):
        cohorta(service, "keys", *arguments)
    assert service.get("/v1/runs").status_code == 200


def test_what_was_stored_without_a_key_belongs_to_the_office_default(service):
    address = f"/v1/runs/{service.run(request_for(*random_case()))['id']}"
    database = service.app.state.database
    assert service.get(address, headers=bearer(database, "Uri")).status_code == 404
    assert service.get(address, headers=bearer(database, "default")).status_code == 200


def test_offices_have_their_own_idempotency_keys(service):
    request, ids = request_for(*random_case()), set()
    for office in ("Uri", "Zug"):
        headers = bearer(service.app.state.database, office) | {"Idempotency-Key": "1"}
        ids.add(service.post("/v1/runs", json=request, headers=headers).json()["id"])
    assert len(ids) == 2


def test_a_browser_is_asked_for_the_key_as_a_password_which_can_only_read(service):
    address = f"/v1/runs/{service.run(request_for(*random_case()))['id']}"
    key = bearer(service.app.state.database, "default")["Authorization"].split()[1]
    asked = service.get(address, headers={"Accept": "text/html,*/*"})
    assert asked.headers["www-authenticate"].startswith("Basic")
    assert service.get(address, auth=("anyone", key)).status_code == 200
    assert service.get(address, auth=(key, "")).status_code == 200
    assert service.get(address, headers={"Authorization": "Basic \x7e?"}).status_code == 401
    assert service.delete(address, auth=("anyone", key)).status_code == 401


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "cohorta.example"}, 403),
        ({"Host": "127.0.0.1.example"}, 403),
        ({"Host": "192.0.2.1"}, 403),
        ({"Origin": "https://site.example"}, 403),
        ({"Origin": "http://127.0.0.1:3000"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_without_keys_the_host_and_the_origin_must_be_local(client, headers, status):
    assert client.get("/v1/runs", headers=headers).status_code == status


@pytest.mark.parametrize(
    ("settings", "host", "status"),
    [
        ({}, "localhost", 403),
        ({"open_to_the_network_without_keys": True}, "192.0.2.1", 200),
        ({"open_to_the_network_without_keys": True}, "office.example", 403),
        (
            {"open_to_the_network_without_keys": True, "allowed_hosts": "a, Office.example"},
            "office.example",
            200,
        ),
    ],
)
def test_another_machine_needs_a_key_or_the_setting(sqlite_url, settings, host, status):
    """The other machine is only a label on a request that never leaves this process."""
    app = create_app(Settings(database_url=sqlite_url, **settings))
    with InProcess(app, base_url=f"http://{host}", client=("192.0.2.7", 1)) as client:
        assert client.get("/v1/runs").status_code == status
        assert client.get("/v1/runs", headers=bearer(app.state.database, "Uri")).status_code == 200


def test_serve_listens_beyond_loopback_only_with_a_key_or_the_setting(service, monkeypatch):
    listening = []
    monkeypatch.setattr(Server, "run", lambda server: listening.append(server.config.host))
    monkeypatch.setattr("app.cli.server.log_as_json", lambda _: None)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with pytest.raises(Refusal, match="cohorta keys create"):
        cohorta(service, "serve", "--host", "0.0.0.0")
    monkeypatch.setenv("COHORTA_OPEN_TO_THE_NETWORK_WITHOUT_KEYS", "true")
    cohorta(service, "serve", "--host", "0.0.0.0")
    monkeypatch.delenv("COHORTA_OPEN_TO_THE_NETWORK_WITHOUT_KEYS")
    bearer(service.app.state.database, "Uri")
    cohorta(service, "serve", "--host", "::")
    assert listening == ["0.0.0.0", "::"]


def test_the_guard_and_the_logs_hold_under_plain_uvicorn(sqlite_url):
    uvicorn = Path(sys.executable).with_name("uvicorn")
    with serving(sqlite_url, command=uvicorn, subcommand=["app.main:app"]) as client:
        assert client.get("/v1/runs?name=confidential").status_code == 200
        for headers in ({"Host": "site.example"}, {"X-Forwarded-For": "192.0.2.7"}):
            assert client.get("/v1/runs", headers=headers).status_code == 403
        client.process.until(lambda: len(client.process.records("Request")) == 3)
        assert "confidential" not in client.process.log.read_text()
