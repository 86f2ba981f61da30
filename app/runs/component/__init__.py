"""The adapter of the component method."""

from app.calculators.inputs import Inputs
from app.demography.component import Childbearing, Hypotheses
from app.faults import InputError
from app.runs.component.hypotheses import HypothesisTables
from app.runs.component.plan import ComponentPlan
from app.runs.component.population import axes_of, base_array
from app.runs.scope import base_population, scenarios_of
from app.schemas.component import ComponentRequest
from app.tables.arrays import Array


def plan_component(request: ComponentRequest, inputs: Inputs) -> ComponentPlan:
    population = inputs.table(request.population, "population")
    population = base_population(population, request.base_year, inputs)
    tables = inputs.tables(request.hypotheses, "hypotheses")
    axes = axes_of(request, population, scenarios_of(request, [population, *tables]))
    inputs.check_size(axes.size)
    base = base_array(population, axes, inputs)
    fertile = slice(request.fertile_ages.first, request.fertile_ages.last + 1)
    childbearing = Childbearing(fertile, request.sex_ratio_at_birth)
    given = HypothesisTables(tables, axes, childbearing, inputs)
    request = request.model_copy(update={"open_age": axes["age"][-1]})
    return ComponentPlan(request, axes, base, _hypotheses(given, inputs), childbearing)


def _hypotheses(given: HypothesisTables, inputs: Inputs) -> dict[str, Array]:
    if "death_quotient" not in given:
        raise InputError(
            "No table has death_quotient.",
            hint="Mortality is the one component that cannot be left out.",
            table="hypotheses",
            column="death_quotient",
        )
    arrays = {}
    for column in Hypotheses._fields:
        if column not in given:
            arrays[column] = given.zeros()
            if given.applies(column):
                inputs.notice("component_missing", f"No table has {column}; it was taken as 0.")
        elif column in ("immigrants", "arrivals"):
            arrays[column] = given.count(column)
        else:
            arrays[column] = given.rate(column)
    return arrays
