"""The adapter of each projection method."""

from app.calculators.inputs import Inputs
from app.runs.component import plan_component
from app.runs.plan import Plan
from app.runs.survival_ratio import plan_survival_ratio
from app.runs.uncertainty import with_uncertainty
from app.schemas.requests import RunRequest


def plan_run(request: RunRequest, inputs: Inputs) -> Plan:
    """Check a request and turn its tables into arrays."""
    if request.method == "survival-ratio":
        return plan_survival_ratio(request, inputs)
    return with_uncertainty(plan_component(request, inputs), inputs)
