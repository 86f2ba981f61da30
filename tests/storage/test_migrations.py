import re
from contextlib import ExitStack, closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from procrastinate.sql import queries
from sqlalchemy import MetaData, Table, text

from app.faults import Refusal
from app.storage import Store
from app.storage.database import Database
from app.storage.models import Base, RunRecord, is_ours
from tests.cases import random_case, request_for
from tests.client import running, started
from tests.gate import assert_undisturbed, ended


def test_the_migrations_make_the_schema_of_the_models(database_url):
    database = Database(database_url)
    database.migrate()
    database.migrate()
    with database.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"include_name": is_ours})
        assert compare_metadata(context, Base.metadata) == []
    database.close()


def test_the_schema_has_every_function_that_the_installed_procrastinate_calls(postgresql_url):
    called = set(re.findall(r"procrastinate_\w+_v\d+(?=\()", " ".join(queries.values())))
    with closing(Database(postgresql_url)) as database:
        database.migrate()
        with database.autocommit() as session:
            assert called and called <= set(session.scalars(text("SELECT proname FROM pg_proc")))


def test_processes_that_start_together_migrate_once(database_url):
    with ExitStack() as stack:
        processes = [stack.enter_context(running(database_url, "migrate")) for _ in range(3)]
        for process in processes:
            assert process.wait(120) == 0, process.log.read_text()
    with closing(Database(database_url)) as database, database.autocommit() as session:
        assert session.scalar(text("SELECT count(*) FROM alembic_version")) == 1


def test_the_database_of_a_later_version_is_refused(sqlite_url):
    with closing(Database(sqlite_url)) as database:
        database.migrate()
        with database.transaction() as session:
            session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
        with pytest.raises(Refusal, match="later version"):
            database.migrate()
        with pytest.raises(Refusal, match="another version"):
            database.is_set_up()


def test_a_run_that_was_running_before_an_upgrade_is_taken_up(database_url, client):
    run = client.run(request_for(*random_case()))
    with closing(Database(database_url)) as database:
        database.migrate("0001")
        runs = Table("runs", MetaData(), autoload_with=database.engine)
        stored = Store(client.app.state.database).runs.get(run["id"], RunRecord.request)
        row = {column.name: getattr(stored, column.name) for column in runs.columns}
        with database.transaction() as session:
            session.execute(runs.insert(), row | {"status": "running", "finished_at": None})
    with started(database_url) as upgraded:
        ended(upgraded, f"/v1/runs/{run['id']}")
        assert_undisturbed(upgraded, f"/v1/runs/{run['id']}")
