"""Stable populations, and estimates that rest on them."""

from typing import Annotated

from fastapi import Body, Query

from app.analyses.stable import stable_comparison, stable_population_of_run
from app.api.dependencies import InputsDep, SucceededRun
from app.api.routing import v1_router
from app.calculators.stable_estimates import stable_estimate
from app.calculators.stable_populations import stable_population
from app.schemas.selection import Filters
from app.schemas.stable_estimates import StableEstimate, StableEstimateRequest
from app.schemas.stable_populations import (
    StableComparison,
    StablePopulationRequest,
    StablePopulationResponse,
)

router = v1_router("Stable populations")

_WEST_17 = {"mortality": {"family": "west", "level": 17, "sex": "f"}, "growth_rate": 0.01}
_SYRIAN_MEN = {"population": {"columns": {"year": [1960, 1970], "population": [2344224, 3233110]}}}


@router.post("/stable-populations")
def post_stable_populations(
    request: Annotated[StablePopulationRequest, Body(examples=[_WEST_17])], inputs: InputsDep
) -> StablePopulationResponse:
    """The population to which constant fertility and mortality lead: as given, or a run's."""
    calculate = stable_population if request.run is None else stable_population_of_run
    return calculate(request, inputs)


@router.get("/runs/{run_id}/stable-comparison")
def get_stable_comparison(
    run: SucceededRun, filters: Annotated[Filters, Query()], inputs: InputsDep
) -> StableComparison:
    """Each step of a run beside the stable population of its rates. Regions are pooled."""
    return stable_comparison(run, filters, inputs)


@router.post("/stable-estimates")
def post_stable_estimates(
    request: Annotated[StableEstimateRequest, Body(examples=[_SYRIAN_MEN])], inputs: InputsDep
) -> StableEstimate:
    """Growth, birth and death rates or survival from incomplete data, with the fitted points."""
    return stable_estimate(request, inputs)
