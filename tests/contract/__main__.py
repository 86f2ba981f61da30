"""`python -m tests.contract` records today's OpenAPI document and a small stored database.

Run it for a release. It refuses to record over a breaking change, unless `--force` is given.
"""

import json
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.cases import random_case, request_for
from tests.client import started
from tests.contract.recorded import DOCUMENT, EXPECTED, STORED_DATABASE
from tests.shared_data import ROOT


def requests(client):
    """Small runs that between them use every table of the database and every kind of layout."""
    population, hypotheses = random_case(scenarios=["high", "low"], nationality=False, years=2)
    tables = {
        "population": client.upload_frame(population),
        "hypotheses": [client.upload_frame(hypotheses)],
    }
    yield request_for(population, hypotheses, name="Synthetic, from datasets") | tables
    whole = client.run(request_for(*random_case(1, regions=None), name="Synthetic parent"))
    controls = {"run": whole["id"], "scale_base": True}
    yield request_for(*random_case(1, years=2), name="Synthetic, fitted", controls=controls)
    plain = random_case(3, regions=None, nationality=False)
    yield request_for(*plain, name="Synthetic, with draws", uncertainty={"draws": 20})
    yield {
        "method": "survival-ratio",
        "name": "Synthetic, with unknown cells",
        "base_year": 2020,
        "last_year": 2030,
        "step": 5,
        "population": {"columns": {"age": [60, 65, 70, 75], "population": [900, 800, 600, 400]}},
        "hypotheses": [{"columns": {"age": [60, 65, 70], "survival_ratio": [0.95, 0.9, 0.8]}}],
    }


def answers(client):
    """What the service answers about all that it has stored."""
    paths = []
    for dataset in client.get("/v1/datasets").json()["items"]:
        paths += [f"/v1/datasets/{dataset['id']}{rest}" for rest in ("", "/rows?limit=5")]
    for run in client.get("/v1/runs").json()["items"]:
        rests = (
            "",
            "/results",
            "/results?by=year&include_base=true",
            "/fitting",
            "/results?by=year&quantiles=0.1,0.9",
        )
        paths += [f"/v1/runs/{run['id']}{rest}" for rest in rests]
    responses = {path: client.get(path) for path in paths}
    return {path: response.json() for path, response in responses.items() if response.is_success}


def main():
    check = [sys.executable, "-m", "pytest", "-q", "tests/contract/test_compatibility.py"]
    if "--force" not in sys.argv and subprocess.run(check, cwd=ROOT).returncode:
        sys.exit("Nothing was recorded. If the break is meant, give --force.")
    with tempfile.TemporaryDirectory() as folder:
        with started(f"sqlite:///{folder}/stored.db") as client:
            for request in requests(client):
                client.run(request)
            document, expected = client.get("/openapi.json").json(), answers(client)
        STORED_DATABASE.unlink(missing_ok=True)
        with closing(sqlite3.connect(Path(folder, "stored.db"))) as database:
            database.execute("VACUUM INTO ?", [str(STORED_DATABASE)])
    DOCUMENT.write_text(json.dumps(document, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    lines = (f"{json.dumps(path)}: {json.dumps(answer)}" for path, answer in expected.items())
    EXPECTED.write_text("{\n" + ",\n".join(lines) + "\n}\n")


main()
