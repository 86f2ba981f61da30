"""The request and the response of a back-test."""

from typing import Annotated

from pydantic import Field

from app.schemas.base import Calculation, Numeric, Row, Schema, Text
from app.schemas.selection import Filters, Grouping, Terms
from app.schemas.tables import CELL, TableInput
from app.tables.table import TableSpec


class ObservedPopulationTable(TableInput):
    """People on 31 December of some of the run's years, by any of its dimensions."""

    spec = TableSpec(required=("year", "population"), optional=CELL)


class EvaluationRequest(Grouping, Filters):
    """Without `by` and `age_groups`, the finest cells that both sides have are compared."""

    run: Text
    observed: ObservedPopulationTable
    summary_by: Terms = ["year"]
    """The dimensions of `rows` by which `summaries` repeats the measures."""
    interval: Annotated[float, Field(gt=0, lt=1), Numeric] = 0.8
    """The probability of the prediction interval whose coverage is measured."""


class Measures(Schema):
    """Of the errors, projected less observed. A measure that is not defined is null."""

    mpe: float | None
    """Mean percentage error. Above 0, the projection was too high."""
    mape: float | None
    """Mean absolute percentage error."""
    medape: float | None
    """Median absolute percentage error."""
    wmape: float | None
    """The sum of the absolute errors, in percent of the sum observed."""
    rmse: float | None
    """Root mean squared error, in people."""
    share_within_1_percent: float | None
    """From 0 to 1."""
    share_within_5_percent: float | None


class Summary(Measures):
    scenario: str | None
    """The scenario that is summed up here; `summaries` has all."""
    cells: int
    cells_observed_as_zero: int
    """These have no percentage error, and count in `wmape`, `rmse` and `coverage` only."""
    coverage: float | None
    """The share of cells observed inside the prediction interval; null for a run without draws."""
    no_change: Measures
    """The same measures for a forecast that the base population stays as it is."""


class Evaluation(Calculation):
    """`rows` has `projected`, `observed`, `error`, `percentage_error` and `no_change`.

    For a run with draws it also has the interval's `lower` and `upper` ends.
    """

    summary: Summary
    summaries: list[Row]
    """The measures by scenario and by `summary_by`, with those of no change as `no_change_*`."""
