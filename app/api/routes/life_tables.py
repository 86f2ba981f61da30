"""Life tables and model life tables."""

from typing import Annotated

from fastapi import Body, Query

from app.api.dependencies import InputsDep
from app.api.routing import v1_router
from app.calculators.life_tables import life_tables, model_life_tables
from app.schemas.life_tables import (
    LifeTableRequest,
    LifeTables,
    ModelLifeTableQuery,
    ModelLifeTables,
)

router = v1_router("Mortality")

_SYNTHETIC = {
    "deaths": {"columns": {"age": [65, 70, 75, 80], "deaths": [210, 310, 460, 2050]}},
    "population": {"columns": {"age": [65, 70, 75, 80], "population": [5200, 4700, 3900, 4800]}},
    "years": 4,
}


@router.post("/life-tables")
def post_life_tables(
    request: Annotated[LifeTableRequest, Body(examples=[_SYNTHETIC])], inputs: InputsDep
) -> LifeTables:
    """Life tables from deaths and a mean population, or from rates, probabilities or survivors."""
    return life_tables(request, inputs)


@router.get("/model-life-tables")
def get_model_life_tables(
    query: Annotated[ModelLifeTableQuery, Query()], inputs: InputsDep
) -> ModelLifeTables:
    """A Coale-Demeny table, or one of an uploaded family, by level or by life expectancy."""
    return model_life_tables(query, inputs)
