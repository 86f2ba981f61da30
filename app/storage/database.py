"""The connection to PostgreSQL or SQLite, and the migration of its schema."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, create_engine, event, inspect, make_url, text
from sqlalchemy.exc import ArgumentError
from sqlalchemy.orm import Session, sessionmaker

from app.faults import Refusal

_PACKAGE = Path(__file__).resolve().parent.parent
_MIGRATION_LOCK = 0x636F686F727461


class Database:
    def __init__(self, url: str) -> None:
        self.url = _parse(url)
        self.is_postgresql = self.url.get_backend_name() == "postgresql"
        if self.is_postgresql:
            self.engine = create_engine(self.url, pool_pre_ping=True, hide_parameters=True)
        else:
            self.engine = create_engine(
                self.url, connect_args={"timeout": 60}, hide_parameters=True
            )
            event.listen(self.engine, "connect", _set_up_sqlite)
        self._sessions = sessionmaker(self.engine, expire_on_commit=False)

    def transaction(self) -> AbstractContextManager[Session]:
        return self._sessions.begin()

    def migrate(self) -> None:
        """Bring the schema up to date, in one transaction, one process at a time."""
        from alembic import command
        from alembic.config import Config

        config = Config()
        config.set_main_option("script_location", str(_migrations()).replace("%", "%%"))
        with self.engine.begin() as connection:
            if self.is_postgresql:
                connection.execute(text(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"))
            else:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            config.attributes["connection"] = connection
            command.upgrade(config, "head")

    def is_set_up(self) -> bool:
        """Whether the database has been migrated. Asking creates no SQLite file."""
        if not self.is_postgresql and not Path(self.url.database or "").exists():
            return False
        return inspect(self.engine).has_table("alembic_version")

    def close(self) -> None:
        self.engine.dispose()


def _migrations() -> Path:
    """A wheel carries the migrations inside the package; a checkout has them beside it."""
    packaged = _PACKAGE / "_migrations"
    return packaged if packaged.is_dir() else _PACKAGE.parent / "migrations"


def _parse(given: str) -> URL:
    advice = "COHORTA_DATABASE_URL must be postgresql://USER@HOST/NAME or sqlite:///FILE."
    try:
        url = make_url(given)
    except (ArgumentError, ValueError) as error:
        raise Refusal(advice) from error
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise Refusal(advice)
    return url


def _set_up_sqlite(connection: Any, _: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA journal_mode = WAL")
