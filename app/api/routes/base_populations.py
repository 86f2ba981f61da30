"""Estimates of a base population, and of the structure of its migration."""

from app.api.dependencies import InputsDep
from app.api.routing import v1_router
from app.calculators.base_populations import estimate_base_population
from app.calculators.migration_structures import smooth_migration
from app.schemas.base_populations import BasePopulation, BasePopulationRequest
from app.schemas.migration_structures import MigrationStructure, MigrationStructureRequest

router = v1_router("Calculators")


@router.post("/base-populations")
def post_base_population(request: BasePopulationRequest, inputs: InputsDep) -> BasePopulation:
    """A population by single ages, from an earlier census and the flows since, or from pupils."""
    return estimate_base_population(request, inputs)


@router.post("/migration-structures")
def post_migration_structure(
    request: MigrationStructureRequest, inputs: InputsDep
) -> MigrationStructure:
    """Net migration as shares by sex and age, smoothed for children."""
    return smooth_migration(request, inputs)
