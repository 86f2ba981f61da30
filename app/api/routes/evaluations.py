"""How good a run was, and why two differ."""

from app.analyses.comparison import compare
from app.analyses.evaluation import evaluate
from app.api.dependencies import InputsDep
from app.api.routing import v1_router
from app.schemas.comparisons import Comparison, ComparisonRequest
from app.schemas.evaluations import Evaluation, EvaluationRequest

router = v1_router("Evaluations and comparisons")


@router.post("/evaluations")
def evaluate_run(request: EvaluationRequest, inputs: InputsDep) -> Evaluation:
    """A run's errors against observed populations, beside those of a forecast of no change."""
    return evaluate(request, inputs)


@router.post("/comparisons")
def compare_runs(request: ComparisonRequest, inputs: InputsDep) -> Comparison:
    """Two runs or scenarios side by side, with their difference split among its causes."""
    return compare(request, inputs)
