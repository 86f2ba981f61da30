"""The connection to PostgreSQL or SQLite, and the migration of its schema."""

import logging
import sqlite3
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, exc, func, make_url, select
from sqlalchemy.orm import Session, sessionmaker

from app.faults import Refusal
from app.storage.refusals import Unavailable

_PACKAGE = Path(__file__).resolve().parent.parent
_MIGRATION_LOCK = 0x636F686F727461
_SQLITE_PATIENCE_SECONDS = 60
# Without these, a server that vanishes without a word would be waited for during many minutes.
_POSTGRESQL_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "30000",
}
log = logging.getLogger(__name__)


class Database:
    def __init__(self, url: str) -> None:
        self.url = _parse(url)
        self.is_postgresql = self.url.get_backend_name() == "postgresql"
        self.process_id = f"cohorta {uuid.uuid4()}"
        """Under this name the process holds runs, and PostgreSQL lists its connections."""
        options: dict[str, Any] = {"hide_parameters": True, "pool_size": 10, "max_overflow": 10}
        if self.is_postgresql:
            query = {**_POSTGRESQL_DEFAULTS, **self.url.query, "application_name": self.process_id}
            self.engine = create_engine(self.url.set(query=query), pool_pre_ping=True, **options)
        else:
            patience = {"timeout": _SQLITE_PATIENCE_SECONDS}
            self.engine = create_engine(self.url, connect_args=patience, **options)
            event.listen(self.engine, "connect", _set_up_sqlite)
        self._sessions = sessionmaker(self.engine, expire_on_commit=False)
        self._autocommitting = self.engine.execution_options(isolation_level="AUTOCOMMIT")

    @contextmanager
    def transaction(self) -> Iterator[Session]:
        with _reporting_outages(), self._sessions.begin() as session:
            yield session

    @contextmanager
    def autocommit(self) -> Iterator[Session]:
        """For statements that stand alone. It saves two round trips, and keeps no lock."""
        with _reporting_outages(), self._sessions(bind=self._autocommitting) as session:
            yield session

    def check(self) -> None:
        """Raise `Unavailable` unless the database answers."""
        with self.autocommit() as session:
            session.execute(select(1))

    def migrate(self, revision: str = "head") -> None:
        """Bring the schema up to date, in one transaction, one process at a time."""
        from alembic import command
        from alembic.config import Config
        from alembic.util import CommandError

        config = Config()
        config.set_main_option("script_location", str(_migrations()).replace("%", "%%"))
        with self._first_connection() as connection:
            if self.is_postgresql:
                connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            else:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            config.attributes["connection"] = connection
            try:
                command.upgrade(config, revision)
            except CommandError as error:
                message = f"The database is of a later version of Cohorta ({error})."
                raise Refusal(message, hint="Upgrade Cohorta, or restore a backup.") from error

    def is_set_up(self) -> bool:
        """Whether the database has been migrated. Asking creates no SQLite file.

        Refuses a database of another version, which could not be read.
        """
        from alembic.migration import MigrationContext
        from alembic.script import ScriptDirectory

        if not self.is_postgresql and not Path(self.url.database or "").exists():
            return False
        with self._first_connection() as connection:
            revision = MigrationContext.configure(connection).get_current_revision()
        if revision not in (None, ScriptDirectory(_migrations()).get_current_head()):
            hint = "Run `cohorta migrate`."
            raise Refusal("The database is of another version of Cohorta.", hint=hint)
        return revision is not None

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _first_connection(self) -> Iterator[Connection]:
        """A transaction whose failure is explained to whoever set the database's URL."""
        try:
            with self.engine.begin() as connection:
                yield connection
        except exc.DBAPIError as error:
            name = self.url.set(query={}).render_as_string().replace("+psycopg", "")
            message = f"The database {name} cannot be used: {_reason(error)}."
            raise Refusal(message, hint="Check COHORTA_DATABASE_URL.") from error


@contextmanager
def _reporting_outages() -> Iterator[None]:
    try:
        yield
    except (exc.DBAPIError, exc.TimeoutError) as error:
        lost = isinstance(error, exc.DBAPIError) and error.connection_invalidated
        if not (lost or isinstance(error, exc.OperationalError | exc.TimeoutError)):
            raise
        log.warning("The database is unavailable", extra={"reason": _reason(error)})
        raise Unavailable("The database is unavailable.", hint="Try again shortly.") from error


def _reason(error: exc.SQLAlchemyError) -> str:
    """The driver's first line. The lines after it may quote data."""
    return str(getattr(error, "orig", error)).partition("\n")[0].rstrip(".")


def _migrations() -> Path:
    """A wheel carries the migrations inside the package; a checkout has them beside it."""
    packaged = _PACKAGE / "_migrations"
    return packaged if packaged.is_dir() else _PACKAGE.parent / "migrations"


def _parse(given: str) -> URL:
    advice = "COHORTA_DATABASE_URL must be postgresql://USER@HOST/NAME or sqlite:///FILE."
    try:
        url = make_url(given)
    except (exc.ArgumentError, ValueError) as error:
        raise Refusal(advice) from error
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.host or url.database in (None, "", ":memory:"):
        raise Refusal(advice)
    return url.set(drivername="sqlite")


def _set_up_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    deadline = time.monotonic() + _SQLITE_PATIENCE_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            # When two processes open a new file at once, SQLite does not make one of them wait.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
