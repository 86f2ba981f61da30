"""The result of a run."""

from typing import Annotated

from fastapi import Query, Request, Response

from app.api.dependencies import InputsDep, SucceededRun
from app.api.downloads import TABLE_RESPONSES, Download, run_table_response
from app.api.routing import v1_router
from app.runs.reader import ResultReader
from app.schemas.selection import CountsSelection

router = v1_router("Results")


class ResultsQuery(Download, CountsSelection):
    pass


@router.get("/runs/{run_id}/results", responses=TABLE_RESPONSES)
def get_results(
    run: SucceededRun, query: Annotated[ResultsQuery, Query()], inputs: InputsDep, http: Request
) -> Response:
    """One row per projected year and cell, or per sum that `by` and `age_groups` ask for."""
    reader = ResultReader(inputs.store, run, query, query.counts)
    return run_table_response(http, query, reader.frames(), "results", run, inputs)
