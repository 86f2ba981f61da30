import io
import json
import subprocess

import pandas as pd
import pytest

from tests.cases import random_case, request_for
from tests.client import COHORTA


@pytest.fixture
def cohorta(tmp_path):
    """Runs `cohorta run` on a request in a folder below the working directory."""
    (tmp_path / "inputs").mkdir()

    def run(request, *arguments):
        (tmp_path / "inputs/request.json").write_text(json.dumps(request))
        command = [COHORTA, "run", "inputs/request.json", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


def test_a_request_with_files_gives_the_numbers_of_the_service(cohorta, client, tmp_path):
    population, hypotheses = random_case()
    request = request_for(population, hypotheses)
    hypotheses.to_csv(tmp_path / "inputs/hypotheses.csv", index=False)
    done = cohorta(request | {"hypotheses": [{"file": "hypotheses.csv"}]}, "-o", "result.csv")
    assert done.returncode == 0, done.stderr
    written = pd.read_csv(tmp_path / "result.csv")
    pd.testing.assert_frame_equal(written, client.results(client.run(request)), check_exact=True)
    assert not list(tmp_path.glob("*.db"))


def test_sums_go_to_standard_output_and_notices_to_standard_error(cohorta):
    population, hypotheses = random_case()
    done = cohorta(request_for(population, hypotheses.drop(columns="arrivals")), "--by", "sex")
    assert len(pd.read_csv(io.StringIO(done.stdout))) == 6
    assert "No table has arrivals" in done.stderr


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"population": {"file": "absent.csv"}}, "absent.csv cannot be read"),
        ({"population": {"dataset": "x"}}, "there is no database"),
        ({"last_yeer": 1}, "last_yeer"),
        (
            {"hypotheses": [{"rows": [{"death_quotient": 1, "emigration_quotient": 1}]}]},
            "year 2021",
        ),
    ],
)
def test_bad_input_ends_with_a_message_and_no_file(cohorta, tmp_path, change, said):
    done = cohorta(request_for(*random_case()) | change, "-o", "result.csv")
    assert done.returncode == 1
    assert said in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "result.csv").exists()
