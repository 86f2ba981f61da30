"""Hold runs halfway, with a part of their result stored, so that no test depends on timing.

`python -m tests.gate FILE ARGUMENTS` is the command `cohorta ARGUMENTS` with such a gate.
"""

import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from app.cli import main
from app.runs import writer
from tests.cases import random_case, request_for
from tests.client import eventually

HELD_IN = 2021


@dataclass
class Gate:
    file: Path

    def open(self):
        self.file.touch()

    def install(self, patch):
        store_year = writer.ResultWriter.year

        def year(output, counts):
            goes_on = output.layout.axes["year"][-1] > HELD_IN
            while output._years_done == 2 and goes_on and not self.file.exists():
                output.checkpoint()
                time.sleep(0.01)
            store_year(output, counts)

        patch(writer.ResultWriter, "year", year)
        patch(writer, "SECONDS_BETWEEN_SAVES", 0)
        patch(writer, "BAND_CELLS", 1)

    @property
    def command(self):
        return [sys.executable, "-m", "tests.gate", str(self.file)]


def post_and_hold(client, **case):
    """Post a run, and return its address once the gate holds it."""
    response = client.post("/v1/runs?wait=0", json=request_for(*random_case(**case)))
    address = response.headers["location"]
    eventually(lambda: client.get(address).json()["progress_year"] == HELD_IN)
    return address


def ended(client, address):
    """A run that succeeds. Up to then, nothing of its result is served."""

    def look():
        served = client.get(f"{address}/results", params={"by": "year"}).status_code
        run = client.get(address).json()
        assert served in (409, 503) or run["status"] in ("succeeded", 503)
        return run if run.get("finished_at") else None

    run = eventually(look)
    assert run["status"] == "succeeded", run["error"]
    return run


def assert_undisturbed(client, address, **case):
    """Both the cells and the stored yearly totals are exactly those of a run left in peace."""
    undisturbed = client.run(request_for(*random_case(**case)))
    for query in ({}, {"by": "year"}, {"by": "region"}):
        expected = client.results(undisturbed, **query)
        found = client.table(f"{address}/results", **query)
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


if __name__ == "__main__":
    Gate(Path(sys.argv.pop(1))).install(setattr)
    main()
