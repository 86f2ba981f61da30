"""The hypotheses that a run was given, or derived."""

from typing import Annotated

from fastapi import Query, Request, Response

from app.api.dependencies import InputsDep, SucceededRun
from app.api.downloads import TABLE_RESPONSES, FilteredDownload, run_table_response
from app.api.routing import v1_router
from app.runs.component.hypotheses_table import hypotheses_table
from app.schemas.selection import Selection

router = v1_router("Results")


@router.get("/runs/{run_id}/hypotheses", responses=TABLE_RESPONSES)
def get_hypotheses(
    run: SucceededRun, query: Annotated[FilteredDownload, Query()], inputs: InputsDep, http: Request
) -> Response:
    """Every cell's hypotheses, before any fitting to controls. Sent again, they give this run."""
    parts = hypotheses_table(run, Selection.of(query), inputs)
    return run_table_response(http, query, parts, "hypotheses", run, inputs)
