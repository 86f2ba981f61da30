"""The adapter of the component method."""

from collections.abc import Collection, Mapping

from app.calculators.death_quotients import with_death_quotients
from app.calculators.inputs import Inputs
from app.demography.component import Childbearing, Hypotheses
from app.demography.linking import Links
from app.faults import InputError
from app.runs.component import links
from app.runs.component.derivation.baseline import derived_hypotheses
from app.runs.component.derivation.past import base_table, observed_counts, past_of
from app.runs.component.derivation.plan import steered
from app.runs.component.hypotheses import HypothesisTables
from app.runs.component.parent import Parent, parent_from_run, parent_from_tables, parent_scenarios
from app.runs.component.plan import ComponentPlan
from app.runs.component.population import axes_of, base_array
from app.runs.scope import scenarios_of
from app.schemas.component import ComponentRequest
from app.schemas.controls import Controls
from app.schemas.observed import Derivation
from app.tables.arrays import Array, Axes
from app.tables.table import Table

_FLOW_OF = {
    "death_quotient": "deaths",
    "fertility_rate": "births_by_mother",
    "emigration_quotient": "emigrants",
    "departure_quotient": "departures",
    "naturalisation_quotient": "naturalisations",
}


def plan_component(request: ComponentRequest, inputs: Inputs) -> ComponentPlan:
    controls = request.controls or Controls.model_construct()
    counts = observed_counts(request, inputs)
    population = base_table(request, counts, inputs)
    tables = inputs.tables(request.hypotheses, "hypotheses")
    share_tables = links.share_tables(request, inputs)
    parent_run = inputs.run(controls.run, "controls.run") if controls.run else None
    parent_tables = inputs.tables(controls.tables, "controls.tables")
    total_tables = inputs.tables(controls.regional_totals, "controls.regional_totals")

    own = [population, *tables, *total_tables, *filter(None, share_tables.values())]
    targeted = {target.scenario for target in request.targets or [] if target.scenario}
    has_scenarios = any("scenario" in table for table in own)
    if targeted and not has_scenarios and targeted <= {*(request.scenarios or ())}:
        # A listed scenario needs no target of its own, unless one may have been misspelt.
        targeted.update(request.scenarios or ())
    if targeted or has_scenarios:
        scenarios = scenarios_of(request, own, targeted)
    else:
        offered = parent_scenarios(parent_run, controls) if parent_run else []
        scenarios = scenarios_of(request, parent_tables, offered)
    axes = axes_of(request, population, scenarios)
    inputs.check_size(axes.size)
    tables = [with_death_quotients(table, axes, inputs) for table in tables]
    fertile = slice(request.fertile_ages.first, request.fertile_ages.last + 1)
    childbearing = Childbearing(fertile, request.sex_ratio_at_birth)

    if parent_run:
        parent = parent_from_run(parent_run, controls, axes, childbearing, inputs)
    else:
        parent = parent_from_tables(parent_tables, axes, childbearing)
    base = links.fitted_base(base_array(population, axes, inputs), parent, controls, axes, inputs)
    if share_tables or parent.flows:
        tables = [_for_all_regions(table, axes, inputs) for table in tables]
    given = HypothesisTables(tables, axes, childbearing, inputs)
    past = None
    if counts:
        past = past_of(counts, request, given, base)
        given.derived = derived_hypotheses(past, given, request.derivation or Derivation())
    tied = Links(
        moves=links.moves_of(given, inputs),
        shares=links.shares_of(share_tables, given, parent, inputs),
        parent=parent.flows,
        regional=links.regional_totals(total_tables, parent, controls, axes, inputs),
    )
    hypotheses = _hypotheses(given, share_tables, parent, {*tied.parent, *tied.regional}, inputs)
    request = request.model_copy(update={"open_age": axes["age"][-1]})
    plan = ComponentPlan(request, axes, base, hypotheses, tied, childbearing)
    return steered(plan, past, given.derived, inputs) if past or request.targets else plan


def _for_all_regions(table: Table, axes: Axes, inputs: Inputs) -> Table:
    """A table of the whole, such as the canton of the run's communes, without that label."""
    regions = table.labels("region") if "region" in table else []
    if len(regions) != 1 or regions[0] in axes["region"]:
        return table
    message = f"{regions[0]} was taken as the whole that the run's regions make up."
    inputs.notice("region_is_whole", message, table.name)
    return table.without("region")


def _hypotheses(
    given: HypothesisTables,
    share_tables: Mapping[str, Table | None],
    parent: Parent,
    fitted: Collection[str],
    inputs: Inputs,
) -> dict[str, Array]:
    """Each field of `Hypotheses`. What is missing is zero, unless totals make up for it."""
    if "death_quotient" not in given and "deaths" not in fitted:
        raise InputError(
            "No table has death_quotient.",
            hint="Mortality cannot be left out. Give it, a life table, or deaths in observed.",
            table="hypotheses",
            column="death_quotient",
        )
    arrays = {}
    for column in Hypotheses._fields:
        if column in given and column in links.ENTRIES:
            shares = share_tables.get(column)
            divisible = shares.dimensions if shares else ["region"] * (column in share_tables)
            arrays[column] = given.count(column, may_lack=divisible)
        elif share_tables.get(column) is not None and column in parent.flows:
            arrays[column] = parent.flows[column]
        elif column in given:
            arrays[column] = given.rate(column)
        elif column == "swiss_birth_share" and "births" in fitted:
            implied = links.implied_swiss_birth_share(parent, given.axes)
            arrays[column] = given.zeros() if implied is None else implied
        else:
            arrays[column] = given.zeros()
            if given.applies(column) and _FLOW_OF.get(column, column) not in fitted:
                inputs.notice("component_missing", f"No table has {column}; it was taken as 0.")
    return arrays
