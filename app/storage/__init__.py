"""SQLAlchemy models and queries. A `Store` is one office's view of the database."""

from dataclasses import dataclass

from app.storage.database import Database
from app.storage.datasets import Datasets
from app.storage.results import Results
from app.storage.runs import Runs

DEFAULT_OFFICE = "default"
"""Owns what is stored while no key exists."""


@dataclass(frozen=True)
class Store:
    database: Database
    office: str = DEFAULT_OFFICE
    read_only: bool = False
    idempotency_key: str | None = None
    """What is added under a key is added once, however often it is asked for."""

    @property
    def datasets(self) -> Datasets:
        return Datasets(self.database, self.office, self.read_only, self.idempotency_key)

    @property
    def runs(self) -> Runs:
        return Runs(self.database, self.office, self.read_only, self.idempotency_key)

    @property
    def results(self) -> Results:
        return Results(self.database)
