"""Datasets: tables that are uploaded once and named in many requests."""

from datetime import datetime
from typing import Any, Self

from pydantic import ConfigDict, model_validator

from app.faults import Notice
from app.schemas.base import Row, Schema, Text
from app.schemas.tables import TableInput
from app.tables.kinds import Kind, dataset_spec
from app.tables.table import AgeDefinition


class DatasetTable(TableInput):
    """A dataset given as JSON, in `rows` or in `columns`."""

    spec = dataset_spec(None)

    name: Text | None = None
    kind: Kind | None = None

    @model_validator(mode="after")
    def _is_given_in_full(self) -> Self:
        if self.dataset is not None:
            raise ValueError("A new dataset needs rows or columns")
        return self


class UploadFields(Schema):
    """The fields of a form, beside its file."""

    name: Text | None = None
    kind: Kind | None = None
    options: str | None = None


class Dataset(Schema):
    model_config = ConfigDict(from_attributes=True)

    id: str
    name: str | None
    kind: Kind
    created_at: datetime
    row_count: int
    columns: list[str]
    age_definition: AgeDefinition | None
    sha256: str
    """The hash of the checked table."""
    reading: dict[str, Any] | None
    """How the file was read."""
    preview: list[Row]
    """The first rows."""
    notices: list[Notice]
