"""What fitting to controls did to a run."""

from typing import Annotated

from fastapi import Query, Request, Response

from app.api.dependencies import InputsDep, SucceededRun
from app.api.downloads import TABLE_RESPONSES, FilteredDownload, run_table_response
from app.api.routing import v1_router
from app.runs.attachments import read_attachment
from app.runs.component.applied_rates import applied_rates
from app.schemas.selection import Selection

router = v1_router("Results")


@router.get("/runs/{run_id}/applied-rates", responses=TABLE_RESPONSES)
def get_applied_rates(
    run: SucceededRun, query: Annotated[FilteredDownload, Query()], inputs: InputsDep, http: Request
) -> Response:
    """The rates that were really applied in every cell, as a table of hypotheses."""
    parts = applied_rates(inputs.store, run, Selection.of(query))
    return run_table_response(http, query, parts, "applied-rates", run, inputs)


@router.get("/runs/{run_id}/fitting", responses=TABLE_RESPONSES)
def get_fitting(
    run: SucceededRun, query: Annotated[FilteredDownload, Query()], inputs: InputsDep, http: Request
) -> Response:
    """Each fitted flow by year and region, as the hypotheses gave it and as it was applied."""
    frame = read_attachment(inputs.store, run, "fitting", query, "The run has no controls.")
    return run_table_response(http, query, [lambda: frame], "fitting", run, inputs)
