"""Runs: what the requests of all methods share, and a run as it is reported."""

from datetime import datetime
from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.faults import Notice
from app.schemas.base import Problem, Schema, Text, Year

MAX_YEARS = 1000
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
INTERNAL_ERROR = Problem(
    title="Internal error",
    status=500,
    detail="The service met an error of its own; its log has the details.",
)


class ProjectionRequest(Schema):
    method: str
    name: Text | None = None
    base_year: Year
    """The year at whose end the base population stands."""
    last_year: Year
    """The last year projected."""
    scenarios: list[Text] | None = Field(None, min_length=1)
    """The scenarios to project. By default, all that the tables name."""

    @model_validator(mode="after")
    def _looks_ahead(self) -> Self:
        if not 0 < self.last_year - self.base_year <= MAX_YEARS:
            raise ValueError(f"last_year must be 1 to {MAX_YEARS} years after base_year")
        return self


class Input(Schema):
    """A table or a run that a request used."""

    table: str
    """Its place in the request."""
    dataset: str | None = None
    run: str | None = None
    sha256: str
    """The hash of the checked table; for a run, of its request."""


class Run(Schema):
    model_config = ConfigDict(from_attributes=True)

    id: str
    name: str | None
    method: str
    base_year: int
    last_year: int
    status: Status
    progress: float
    """The share of the years that has been computed, over all scenarios: 0 to 1."""
    progress_year: int | None
    """The year computed last."""
    attempts: int
    """How often the run was started: more than once if its process stopped in mid-run."""
    notices: list[Notice]
    error: Problem | None
    """Why the run failed."""
    dimensions: dict[str, list[str] | list[int]]
    """The labels of the result's dimensions."""
    counts: list[str]
    """The result's other columns."""
    inputs: list[Input]
    version: str
    """The version of Cohorta that computed the run."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    timings: dict[str, float]
    """Seconds spent on `checking`, `computing` and `storing`."""
