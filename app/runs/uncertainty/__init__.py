"""Random futures of a component run."""

from app.calculators.inputs import Inputs
from app.faults import TooLarge
from app.runs.component.plan import ComponentPlan
from app.runs.plan import Plan
from app.runs.uncertainty.centres import is_fitted
from app.runs.uncertainty.laws import laws_of
from app.runs.uncertainty.plan import UncertainPlan


def with_uncertainty(plan: ComponentPlan, inputs: Inputs) -> Plan:
    """The plan with the draws that its request asks for, if any."""
    uncertainty = plan.request.uncertainty
    if uncertainty is None:
        return plan
    _check_size(plan.work, uncertainty.draws, inputs.settings.max_run_cells)
    laws, filled = laws_of(uncertainty, plan, inputs)
    if is_fitted(plan):
        inputs.notice(
            "draws_not_fitted",
            "The draws wander around the rates that fitting gave the plain run. They are not "
            "fitted themselves, since the totals of the controls are uncertain too.",
        )
    return UncertainPlan(plan, filled, laws)


def _check_size(cells: int, draws: int, limit: int) -> None:
    if cells * (1 + draws) > limit:
        most = limit // cells - 1
        fewer = f"at most {most:,} draws, or " if most >= 2 else ""
        raise TooLarge(
            f"With its draws the request would produce {cells * (1 + draws):,} cells; "
            f"the limit is {limit:,}.",
            hint=f"Ask for {fewer}fewer years, scenarios or regions, "
            "or raise COHORTA_MAX_RUN_CELLS.",
            field="uncertainty.draws",
            value=draws,
        )
