"""Databases, and services that run on them."""

import os

import pytest
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from tests.client import started
from tests.gate import Gate
from tests.postgresql import postgresql_server, throwaway_database

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
hypothesis_settings.load_profile("seeded")


def pytest_sessionfinish(session):
    """In CI a skipped test is a failed one."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") == "true" and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def postgresql():
    with postgresql_server() as url:
        yield url


@pytest.fixture
def postgresql_url(postgresql):
    """An empty PostgreSQL database."""
    with throwaway_database(postgresql) as url:
        yield url


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path}/cohorta.db"


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """An empty database of each kind."""
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture
def any_client(database_url):
    """A service of its own, on an empty database of each kind."""
    with started(database_url) as client:
        yield client


@pytest.fixture
def gate(monkeypatch, tmp_path):
    """Holds the runs of this process in their second year, until it is opened."""
    gate = Gate(tmp_path / "gate")
    gate.install(monkeypatch.setattr)
    yield gate
    gate.open()


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    """One service on SQLite that many tests share. It holds what other tests stored."""
    with started(f"sqlite:///{tmp_path_factory.mktemp('shared')}/cohorta.db") as client:
        yield client
