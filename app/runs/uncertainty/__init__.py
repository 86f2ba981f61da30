"""Random futures of a component run."""

from app.calculators.inputs import Inputs
from app.faults import InputError
from app.runs.component.plan import ComponentPlan
from app.runs.plan import Plan


def with_uncertainty(plan: ComponentPlan, inputs: Inputs) -> Plan:
    if plan.request.uncertainty is not None:
        raise InputError("This version computes no prediction intervals.", field="uncertainty")
    return plan
