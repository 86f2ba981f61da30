"""The container files, and Cohorta installed outside the checkout.

There is no Docker engine here. The Dockerfile's own commands run in a clean Python environment,
with its folders moved under a temporary one and its address replaced by a free port of loopback.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from app.examples import examples
from app.settings import Settings
from tests.cases import random_case, request_for
from tests.client import running, serving, working
from tests.contract.routes import operations_of, path_with
from tests.shared_data import ROOT

TOOLS = Path(sys.executable).parent
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def instructions(name):
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    return re.findall(rf"^{name} (.*)$", text, re.MULTILINE)


def test_the_container_files_pass_their_linters():
    run(TOOLS / "hadolint", ROOT / "Dockerfile")
    compose = ROOT / "docker-compose.yml"
    run(TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", compose)


def test_the_containers_are_unprivileged_unpublished_and_without_a_password():
    assert int(instructions("USER")[-1]) > 0
    known = {f"COHORTA_{name.upper()}" for name in Settings.model_fields}
    for service in SERVICES.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        for name, value in service["environment"].items():
            assert value.startswith("${") if "PASSWORD" in name else True
            assert name in known or not name.startswith("COHORTA_")


class Image:
    """What the Dockerfile builds."""

    def __init__(self, folder):
        self.source, self.data, self.bin = folder / "src", folder / "data", folder / "opt/bin"
        self.source.mkdir(), self.data.mkdir()
        for *names, target in map(str.split, instructions("COPY")):
            for name in names:
                assert f"!{name}" in (ROOT / ".dockerignore").read_text().split()
                if (ROOT / name).is_dir():
                    ignore = shutil.ignore_patterns("__pycache__")
                    shutil.copytree(ROOT / name, self.source / target, ignore=ignore)
                else:
                    shutil.copy(ROOT / name, self.source / target)
        (install,) = [command for command in instructions("RUN") if "pip install" in command]
        env = os.environ | {"PATH": f"{TOOLS}{os.pathsep}{os.environ['PATH']}"}
        run(
            "sh",
            "-c",
            install.replace("/opt/cohorta", str(folder / "opt")),
            cwd=self.source,
            env=env,
        )

    def reinstall(self, origin):
        run(self.bin / "pip", "uninstall", "--yes", "cohorta")
        run(self.bin / "pip", "install", origin, cwd=self.data)

    def serving(self, database_url, command, env=None):
        """Options given twice count as given last, so the address is one of loopback."""
        program, *arguments = command
        options = {"command": self.bin / program, "cwd": self.data, "env": env}
        return serving(database_url, "--host", "127.0.0.1", subcommand=arguments, **options)


def assert_ran_the_examples(client):
    runs = client.get("/v1/runs").json()["items"]
    assert [run["status"] for run in runs] == ["succeeded"] * len(examples())
    assert client.results(runs[0], by="year").population.min() > 0
    assert client.get("/docs").status_code == 200
    # Templates and tables that a package left out would show here.
    ids = {"run_id": runs[0]["id"], "dataset_id": "none"}
    for (method, path), operation in operations_of(client.get("/openapi.json").json()).items():
        if method == "GET":
            assert client.get(path_with(path, operation, ids)).status_code < 500, path


def check_the_image(image):
    program, *arguments = command = json.loads(instructions("CMD")[-1])
    with running(
        "", *arguments, "--port", "0", command=image.bin / program, cwd=image.data
    ) as bare:
        assert bare.wait(120) == 1
        assert "cohorta keys create" in bare.log.read_text()
    with image.serving("", command) as client:
        program, *arguments = json.loads(instructions("HEALTHCHECK")[0].partition("CMD")[2])
        run(image.bin / program, *(a.replace("8000", str(client.base_url.port)) for a in arguments))


def check_compose(image, database_url):
    def environment(name):
        given = SERVICES[name]["environment"]
        return {k: v for k, v in given.items() if k not in ("COHORTA_DATABASE_URL", "PGPASSWORD")}

    assert SERVICES["worker"]["command"] == ["cohorta", "worker"]
    all_long = environment("api") | {"COHORTA_SMALL_RUN_CELLS": "1"}
    options = {"command": image.bin / "cohorta", "cwd": image.data, "env": environment("worker")}
    with (
        image.serving(database_url, SERVICES["api"]["command"], all_long) as client,
        working(database_url, **options) as worker,
    ):
        assert_ran_the_examples(client)
        client.run(request_for(*random_case()))
        assert worker.records("Attempt began")


def test_cohorta_serves_from_the_dockerfile_a_wheel_and_a_git_url(
    tmp_path, monkeypatch, postgresql_url
):
    """One test, so that one environment is built however the tests are spread over processes."""
    for name in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "COHORTA_DATABASE_URL"):
        monkeypatch.delenv(name, raising=False)
    # Modules are then compiled when first used, and most of a library's never are.
    monkeypatch.setenv("PIP_COMPILE", "false")
    image = Image(tmp_path)
    check_the_image(image)
    check_compose(image, postgresql_url)

    shutil.copy(ROOT / ".gitignore", image.source)
    identity = ("-c", "user.name=Cohorta", "-c", "user.email=", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], [*identity, "commit", "--message", "Sources"]):
        run("git", *arguments, cwd=image.source)
    run(image.bin / "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, image.source)
    (wheel,) = tmp_path.glob("cohorta-*.whl")
    for name, origin in {"wheel": wheel, "git": f"git+{image.source.as_uri()}"}.items():
        image.reinstall(origin)
        with image.serving(f"sqlite:///{name}.db", ["cohorta", "serve", "--demo"]) as client:
            assert_ran_the_examples(client)
    shutil.rmtree(image.bin.parent)
