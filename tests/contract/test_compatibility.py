"""Clients of the recorded API keep working, and the recorded database keeps opening."""

import json
import shutil
from contextlib import closing

import pytest
from sqlalchemy import MetaData, select, text

from app.main import app
from app.storage.database import Database
from tests.client import started
from tests.contract.breaking import breaking_changes
from tests.contract.recorded import DOCUMENT, EXPECTED, STORED_DATABASE


def test_nothing_of_the_recorded_api_was_removed_or_narrowed():
    recorded = json.loads(DOCUMENT.read_text(encoding="utf-8"))
    assert list(breaking_changes(recorded, app.openapi())) == []


@pytest.fixture
def restored(database_url, tmp_path):
    """A service on the recorded rows, put into a database at the schema of their day."""
    source = Database(f"sqlite:///{shutil.copy(STORED_DATABASE, tmp_path)}")
    with closing(source), closing(Database(database_url)) as target, source.autocommit() as rows:
        target.migrate(rows.scalar(text("SELECT version_num FROM alembic_version")))
        with target.transaction() as session:
            session.execute(text("DELETE FROM alembic_version"))
            if target.is_postgresql:
                session.execute(text("SET LOCAL timezone = 'UTC'"))
            schema = MetaData()
            schema.reflect(source.engine)
            for table in schema.sorted_tables:
                if content := rows.execute(select(table)).mappings().all():
                    session.execute(table.insert(), content)
    with started(database_url) as client:
        yield client


def assert_holds(found, expected, place):
    """All that is expected is there. Objects may have gained fields."""
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert name in found, f"{place} has lost {name}"
            assert_holds(found[name], value, f"{place}.{name}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), place
        for number, pair in enumerate(zip(found, expected, strict=True)):
            assert_holds(*pair, f"{place}[{number}]")
    else:
        # Sums may differ in their last digits from one processor to another.
        close = isinstance(expected, float) and found == pytest.approx(expected, 1e-8, 1e-8)
        assert close or found == expected, place


def test_the_recorded_database_gives_its_results_and_its_requests_run_again(restored):
    expected = json.loads(EXPECTED.read_text())
    for path, answer in expected.items():
        assert_holds(restored.get(path).json(), answer, path)
    runs = [path.removesuffix("/results") for path in expected if path.endswith("/results")]
    assert len(runs) >= 5
    for address in runs:
        again = restored.run(restored.get(f"{address}/request").json())
        results = restored.get(f"/v1/runs/{again['id']}/results").json()
        assert_holds(results["items"], expected[f"{address}/results"]["items"], address)
