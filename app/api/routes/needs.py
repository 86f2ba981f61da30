"""What the people of a run need."""

from typing import Annotated

from fastapi import Query, Request, Response

from app.analyses.needs import as_calculation, needs_of
from app.api.dependencies import InputsDep, SucceededRun
from app.api.downloads import TABLE_RESPONSES, Download, format_of, run_table_response
from app.api.routing import v1_router
from app.faults import InputError
from app.schemas.needs import Needs, NeedsRequest

router = v1_router("Results")


@router.post(
    "/runs/{run_id}/needs",
    response_model=Needs,
    responses={200: {"content": TABLE_RESPONSES[200]["content"]}},
)
def post_needs(
    run: SucceededRun,
    request: NeedsRequest,
    query: Annotated[Download, Query()],
    inputs: InputsDep,
    http: Request,
) -> Needs | Response:
    """Users, such as pupils, and the units that they need, such as teachers. Nothing is stored."""
    if paging := http.query_params.keys() & {"limit", "cursor"}:
        raise InputError("Needs come whole, not in pages.", hint="Leave it out.", field=min(paging))
    frame = needs_of(run, request, inputs)
    if format_of(http, query) == "json":
        return as_calculation(frame, inputs, rounded=query.round)
    return run_table_response(http, query, [lambda: frame], "needs", run, inputs)
