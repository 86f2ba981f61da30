"""The law of each component's errors: as stated, else as a history shows it, else the default."""

from app.calculators.inputs import Inputs
from app.demography.random_futures import Law
from app.runs.component.plan import ComponentPlan
from app.runs.uncertainty.history import INDICATOR_OF, estimate
from app.schemas.uncertainty import ErrorLaw, Uncertainty
from app.tables.table import Table

# docs/uncertainty.md gives the reasons. The order numbers the streams of random numbers.
DEFAULT_LAWS = {
    "fertility": Law(0.03, 1.0, 0.8),
    "mortality": Law(0.02, 1.0, 0.9),
    "immigration": Law(0.1, 0.95, 0.7),
    "emigration": Law(0.06, 0.95, 0.7),
    "arrivals": Law(0.04, 0.95, 0.3),
    "departures": Law(0.04, 0.95, 0.3),
    "moves": Law(0.04, 0.95, 0.3),
}
_MIGRATIONS = ("immigration", "emigration", "arrivals", "departures", "moves")
_HYPOTHESIS_AND_FLOW = {
    "fertility": ("fertility_rate", "births"),
    "mortality": ("death_quotient", "deaths"),
    "immigration": ("immigrants", "immigrants"),
    "emigration": ("emigration_quotient", "emigrants"),
    "arrivals": ("arrivals", "arrivals"),
    "departures": ("departure_quotient", "departures"),
}


def laws_of(
    uncertainty: Uncertainty, plan: ComponentPlan, inputs: Inputs
) -> tuple[dict[str, Law], Uncertainty]:
    """The laws, and the request with the defaults that have a bearing on the run filled in."""
    history = uncertainty.history and inputs.table(uncertainty.history, "uncertainty.history")
    has_regions = len(plan.axes["region"]) > 1
    present = _components_of(plan)
    _notice_unused(uncertainty, present, has_regions, inputs)
    laws = {}
    filled: dict[str, ErrorLaw | None] = dict.fromkeys([*DEFAULT_LAWS, "migration"])
    for name, default in DEFAULT_LAWS.items():
        stated = _stated(uncertainty.migration if name in _MIGRATIONS else None)
        stated |= _stated(getattr(uncertainty, name))
        laws[name] = law = default._replace(**stated)
        if name not in present:
            continue
        known = {*stated, *(() if has_regions else ["regional_correlation"])}
        estimated = _estimated(history, name, law, known, plan, inputs) if history else {}
        laws[name] = law._replace(**estimated)
        # What was estimated is left open, so that another history changes it.
        left_open = {*estimated, *(known - stated.keys())}
        filled[name] = ErrorLaw(**{f: v for f, v in law._asdict().items() if f not in left_open})
    for name, column in INDICATOR_OF.items():
        if history and column in history and name not in present:
            message = f"{column} was not used, since the run has no {name}."
            inputs.notice("unused_columns", message, history.name)
    return laws, uncertainty.model_copy(update=filled)


def _stated(law: ErrorLaw | float | None) -> dict[str, float]:
    if isinstance(law, ErrorLaw):
        return law.model_dump(exclude_none=True)
    return {} if law is None else {"deviation": law}


def _estimated(
    history: Table, name: str, law: Law, known: set[str], plan: ComponentPlan, inputs: Inputs
) -> dict[str, float]:
    column, found = INDICATOR_OF[name], {}
    if column not in history:
        return {}
    wanted = {"deviation", *(["regional_correlation"] if "region" in history else [])} - known
    if wanted:
        found = estimate(history, column, law.persistence, plan)
        found = {field: value for field, value in found.items() if field in wanted}
    if found:
        values = " and ".join(f"{field} {value:.4g}" for field, value in found.items())
        inputs.notice("law_estimated", f"{column} gives {name} the {values}.", history.name)
    else:
        message = f"{column} was not used, since the deviation of {name} is stated."
        inputs.notice("unused_columns", message, history.name)
    return found


def _components_of(plan: ComponentPlan) -> list[str]:
    """The components that are not zero throughout."""
    fitted = {
        flow.removesuffix("_by_mother") for flow in (*plan.links.parent, *plan.links.regional)
    }
    present = [
        name
        for name, (hypothesis, flow) in _HYPOTHESIS_AND_FLOW.items()
        if flow in fitted or plan.hypotheses[hypothesis].any()
    ]
    return [*present, "moves"] if plan.links.moves else present


def _notice_unused(
    uncertainty: Uncertainty, present: list[str], has_regions: bool, inputs: Inputs
) -> None:
    for name in (*DEFAULT_LAWS, "migration"):
        stated = _stated(getattr(uncertainty, name))
        concerned = _MIGRATIONS if name == "migration" else [name]
        if stated and set(concerned).isdisjoint(present):
            message = f"uncertainty.{name} has no effect, since the run has no {name}."
            inputs.notice("unused_option", message)
        elif "regional_correlation" in stated and not has_regions:
            inputs.notice("unused_option", "regional_correlation has no effect on one region.")
