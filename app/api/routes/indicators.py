"""The demographic indicators of a run."""

from typing import Annotated

from fastapi import Query, Request, Response

from app.analyses.indicators import IndicatorReader
from app.api.dependencies import InputsDep, SucceededRun
from app.api.downloads import TABLE_RESPONSES, Download, run_table_response
from app.api.routing import v1_router
from app.schemas.indicators import IndicatorSelection

router = v1_router("Results")


class IndicatorsQuery(Download, IndicatorSelection):
    pass


@router.get("/runs/{run_id}/indicators", responses=TABLE_RESPONSES)
def get_indicators(
    run: SucceededRun, query: Annotated[IndicatorsQuery, Query()], inputs: InputsDep, http: Request
) -> Response:
    """Fertility, life expectancy, crude rates and age structure, by year and region or `by`.

    Rates and shares are per person. An indicator that cannot be known is empty.
    """
    reader = IndicatorReader(inputs.store, run, query)
    return run_table_response(http, query, reader.frames(), "indicators", run, inputs)
