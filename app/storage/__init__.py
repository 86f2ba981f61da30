"""SQLAlchemy models and queries. A `Store` is one office's view of the database."""

from dataclasses import dataclass

from app.storage.database import Database
from app.storage.datasets import Datasets
from app.storage.results import Results
from app.storage.runs import Runs

DEFAULT_OFFICE = "default"


@dataclass(frozen=True)
class Store:
    database: Database
    office: str = DEFAULT_OFFICE

    @property
    def datasets(self) -> Datasets:
        return Datasets(self.database, self.office)

    @property
    def runs(self) -> Runs:
        return Runs(self.database, self.office)

    @property
    def results(self) -> Results:
        return Results(self.database)
