"""What a survival-ratio run made of its hypotheses."""

from typing import Annotated

from fastapi import Query, Request, Response

from app.api.dependencies import InputsDep, SucceededRun
from app.api.downloads import TABLE_RESPONSES, FilteredDownload, run_table_response
from app.api.routing import v1_router
from app.runs.survival_ratio.applied_ratios import applied_ratios

router = v1_router("Results")


@router.get("/runs/{run_id}/survival-ratios", responses=TABLE_RESPONSES)
def get_survival_ratios(
    run: SucceededRun, query: Annotated[FilteredDownload, Query()], inputs: InputsDep, http: Request
) -> Response:
    """The ratios and migration coefficients of every step, by age at its start."""
    parts = applied_ratios(inputs.store, run, query, inputs.settings)
    return run_table_response(http, query, parts, "survival-ratios", run, inputs)
