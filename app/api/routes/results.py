"""The result of a run."""

from typing import Annotated

from fastapi import Query, Request, Response

from app.analyses.thresholds import threshold_probabilities
from app.api.dependencies import InputsDep, SucceededRun
from app.api.downloads import TABLE_RESPONSES, Download, run_table_response
from app.api.routing import v1_router
from app.runs.draws import DrawReader
from app.runs.reader import ResultReader
from app.schemas.selection import CountsSelection, Quantiles
from app.schemas.uncertainty import ThresholdQuery

router = v1_router("Results")


class ResultsQuery(Download, CountsSelection):
    quantiles: Quantiles = []
    """Quantiles of the run's draws, such as `0.1,0.5,0.9`, in place of its plain result."""


class ProbabilitiesQuery(Download, ThresholdQuery):
    pass


@router.get("/runs/{run_id}/results", responses=TABLE_RESPONSES)
def get_results(
    run: SucceededRun, query: Annotated[ResultsQuery, Query()], inputs: InputsDep, http: Request
) -> Response:
    """One row per projected year and cell, or per sum that `by` and `age_groups` ask for."""
    if query.quantiles:
        frames = DrawReader(inputs.store, run, query, query.counts).frames(query.quantiles)
    else:
        frames = ResultReader(inputs.store, run, query, query.counts).frames()
    return run_table_response(http, query, frames, "results", run, inputs)


@router.get("/runs/{run_id}/probabilities", responses=TABLE_RESPONSES)
def get_probabilities(
    run: SucceededRun,
    query: Annotated[ProbabilitiesQuery, Query()],
    inputs: InputsDep,
    http: Request,
) -> Response:
    """The share of a run's draws that are past a threshold in each year, and by each year."""
    frame = threshold_probabilities(inputs.store, run, query)
    return run_table_response(http, query, [lambda: frame], "probabilities", run, inputs)
