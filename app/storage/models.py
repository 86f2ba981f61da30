"""The tables of the database. A change here needs a new migration."""

import uuid
from datetime import UTC, datetime
from typing import Any, ClassVar

from sqlalchemy import (
    JSON,
    Column,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    false,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

TOTALLED_COUNTS = (
    "population_start",
    "births",
    "deaths",
    "immigrants",
    "emigrants",
    "arrivals",
    "departures",
    "moves_in",
    "moves_out",
    "naturalisations",
    "net_migration",
    "population",
    "births_by_mother",
)


def now() -> datetime:
    return datetime.now(UTC)


def new_id() -> str:
    return str(uuid.uuid4())


class Moment(TypeDecorator[datetime]):
    """A time in UTC. SQLite forgets the zone, so it is put back on reading."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "%(table_name)s_pkey",
            "fk": "%(table_name)s_%(column_0_name)s_fkey",
            "ix": "%(table_name)s_%(column_0_N_name)s_idx",
            "uq": "%(table_name)s_%(column_0_N_name)s_key",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        float: Double,
        bytes: LargeBinary,
        datetime: Moment,
        dict[str, Any]: JSON(none_as_null=True),
        list[Any]: JSON(none_as_null=True),
    }


class Owned(Base):
    """A record that belongs to an office, and is listed newest first."""

    __abstract__ = True

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    office: Mapped[str]
    name: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=now)
    idempotency_key: Mapped[str | None]
    fingerprint: Mapped[str | None]
    """A hash of the request that came with the idempotency key."""


def _indexes_of_owned() -> tuple[Index, ...]:
    return Index(None, "office", "created_at"), Index(
        None, "office", "idempotency_key", unique=True
    )


class DatasetRecord(Owned):
    __tablename__ = "datasets"
    __table_args__ = _indexes_of_owned()

    kind: Mapped[str]
    row_count: Mapped[int]
    columns: Mapped[list[Any]]
    age_definition: Mapped[str | None]
    sha256: Mapped[str]
    reading: Mapped[dict[str, Any] | None]
    preview: Mapped[list[Any]]
    notices: Mapped[list[Any]]
    content: Mapped[bytes] = mapped_column(deferred=True)
    """The checked table, as Parquet."""


class RunRecord(Owned):
    __tablename__ = "runs"
    __table_args__ = (*_indexes_of_owned(), Index(None, "status"))

    method: Mapped[str]
    base_year: Mapped[int]
    last_year: Mapped[int]
    status: Mapped[str] = mapped_column(default="queued")
    progress: Mapped[float] = mapped_column(default=0.0)
    progress_year: Mapped[int | None]
    attempts: Mapped[int] = mapped_column(default=0)
    """How often the run was started. Only the latest attempt may write."""
    interruptions: Mapped[int] = mapped_column(server_default="0")
    """How many of the attempts lost their process."""
    parts_saved: Mapped[int] = mapped_column(server_default="0")
    """By the latest attempt."""
    holder: Mapped[str | None]
    """The process that computes the run, or is about to."""
    is_small: Mapped[bool] = mapped_column(server_default=false())
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    version: Mapped[str]
    inputs: Mapped[list[Any]]
    layout: Mapped[dict[str, Any]]
    timings: Mapped[dict[str, Any]]
    notices: Mapped[list[Any]]
    error: Mapped[dict[str, Any] | None]
    request: Mapped[str] = mapped_column(deferred=True)
    """JSON, with the defaults filled in."""

    @property
    def dimensions(self) -> dict[str, list[Any]]:
        return {name: labels for name, labels in self.layout["axes"] if labels is not None}

    @property
    def counts(self) -> list[str]:
        return list(self.layout["counts"])


def _run_id() -> ForeignKey:
    return ForeignKey("runs.id", ondelete="CASCADE")


class DatasetUse(Base):
    """Keeps a dataset from being deleted while a run refers to it."""

    __tablename__ = "run_datasets"

    run_id: Mapped[str] = mapped_column(_run_id(), primary_key=True)
    dataset_id: Mapped[str] = mapped_column(ForeignKey("datasets.id"), primary_key=True, index=True)


class RunUse(Base):
    """Keeps a run from being deleted while another refers to it."""

    __tablename__ = "run_parents"

    run_id: Mapped[str] = mapped_column(_run_id(), primary_key=True)
    parent_id: Mapped[str] = mapped_column(ForeignKey("runs.id"), primary_key=True, index=True)


class ResultChunk(Base):
    """A box of a result: one scenario, some years, some regions, and all their cells.

    Positions count along the axes of the run's layout, and ranges leave out their `stop`.
    """

    __tablename__ = "result_chunks"

    run_id: Mapped[str] = mapped_column(_run_id(), primary_key=True)
    scenario: Mapped[int] = mapped_column(primary_key=True)
    year_start: Mapped[int] = mapped_column(primary_key=True)
    region_start: Mapped[int] = mapped_column(primary_key=True)
    year_stop: Mapped[int]
    region_stop: Mapped[int]
    content: Mapped[bytes]
    """Parquet, with one float64 column per count and the cells in row-major order."""


class Attachment(Base):
    """A named table that a method keeps beside its result, as Parquet."""

    __tablename__ = "run_attachments"

    run_id: Mapped[str] = mapped_column(_run_id(), primary_key=True)
    name: Mapped[str] = mapped_column(primary_key=True)
    content: Mapped[bytes]


class KeyRecord(Base):
    __tablename__ = "api_keys"

    id: Mapped[str] = mapped_column(primary_key=True)
    office: Mapped[str]
    read_only: Mapped[bool]
    sha256: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[datetime] = mapped_column(default=now)
    revoked_at: Mapped[datetime | None]


class Process(Base):
    """A service or a worker that is alive. It keeps its runs until `expires_at`."""

    __tablename__ = "processes"

    id: Mapped[str] = mapped_column(primary_key=True)
    expires_at: Mapped[datetime]


def is_ours(name: str | None, kind: str, _: object) -> bool:
    """For Alembic: Procrastinate's tables have no models."""
    return not (kind == "table" and (name or "").startswith("procrastinate_"))


yearly_totals = Table(
    "yearly_totals",
    Base.metadata,
    Column("run_id", Text, _run_id(), nullable=False, index=True),
    Column("scenario", Text),
    Column("year", Integer, nullable=False),
    Column("region", Text),
    *(Column(count, Double) for count in TOTALLED_COUNTS),
)
