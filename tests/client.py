"""The service as tests talk to it: in this process, or as a process of its own."""

import io
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import pandas as pd
from fastapi.testclient import TestClient

from app.main import create_app
from app.settings import Settings
from app.storage.keys import Keys

COHORTA = Path(sys.executable).with_name("cohorta")


class Shortcuts:
    """Requests that many tests make. Each asserts the status that it expects."""

    def upload(self, path, **fields):
        return self.upload_bytes(Path(path).read_bytes(), Path(path).name, **fields)

    def upload_frame(self, frame, **fields):
        return self.upload_bytes(frame.to_csv(index=False).encode(), "table.csv", **fields)

    def upload_bytes(self, content, filename, **fields):
        response = self.post("/v1/datasets", files={"file": (filename, content)}, data=fields)
        assert response.status_code == 201, response.text
        return {"dataset": response.json()["id"]}

    def run(self, request, status="succeeded"):
        response = self.post("/v1/runs", params={"wait": 60}, json=request)
        assert response.status_code == 201, response.text
        assert response.json()["status"] == status, response.json()["error"]
        return response.json()

    def table(self, path, **params):
        response = self.get(path, params={"format": "csv", **params})
        assert response.status_code == 200, response.text
        content = io.BytesIO(response.content)
        return pd.read_csv(content, dtype={"region": str})

    def results(self, run, **params):
        return self.table(f"/v1/runs/{run['id']}/results", **params)

    def calculate(self, path, request):
        response = self.post(path, json=request)
        assert response.status_code == 200, response.text
        return response.json()

    def refusal(self, path, request, status=422):
        """The first fault of a POST that must be refused. The request may hold NaN."""
        headers = {"content-type": "application/json"}
        response = self.post(path, content=json.dumps(request), headers=headers)
        assert response.status_code == status, response.text
        assert response.headers["content-type"] == "application/problem+json"
        return response.json()["errors"][0]


class InProcess(Shortcuts, TestClient):
    pass


class OverHttp(Shortcuts, httpx.Client):
    process: "Process"


def started(database_url, *, demo=False, **settings):
    app = create_app(Settings(database_url=database_url, **settings), demo=demo)
    return InProcess(app, base_url="http://127.0.0.1")


class Process(subprocess.Popen):
    log: Path

    def records(self, message):
        """The lines of its JSON log that have this message."""
        lines = self.log.read_text().splitlines(keepends=True)
        records = (json.loads(line) for line in lines if line[0] == "{" and line[-1] == "\n")
        return [record for record in records if record["message"] == message]

    def until(self, condition):
        """Wait for a condition, and fail with the log if the process ends first."""
        eventually(lambda: self.poll() is not None or condition())
        assert self.poll() is None, self.log.read_text()


@contextmanager
def running(database_url, *arguments, command=COHORTA, cwd=None, env=None):
    """A process of `cohorta`, or of another `command`, that ends with the block."""
    with tempfile.NamedTemporaryFile("a") as log:
        process = Process(
            [*(command if isinstance(command, list) else [command]), *arguments],
            env={**os.environ, "COHORTA_DATABASE_URL": database_url, **(env or {})},
            cwd=cwd,
            stdout=log,
            stderr=log,
        )
        process.log = Path(log.name)
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()


@contextmanager
def serving(database_url, *arguments, subcommand=("serve",), **options):
    """`cohorta serve` on a free port of loopback, and a client of it."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with (
        running(database_url, *subcommand, *arguments, "--port", str(port), **options) as process,
        OverHttp(base_url=f"http://127.0.0.1:{port}", timeout=120) as client,
    ):
        client.process = process
        process.until(lambda: _answers(client))
        yield client


@contextmanager
def working(database_url, **options):
    """`cohorta worker`, once it is ready."""
    with running(database_url, "worker", **options) as process:
        process.until(lambda: process.records("Worker ready"))
        yield process


def bearer(database, office, *, read_only=False):
    """The headers of a new key."""
    return {"Authorization": f"Bearer {Keys(database).create(office, read_only=read_only)}"}


def eventually(condition, seconds=120):
    """The first truthy value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.05)
    return value


def notice_codes(response):
    return {notice["code"] for notice in response["notices"]}


def _answers(client):
    try:
        return client.get("/health").status_code == 200
    except httpx.TransportError:
        return False
