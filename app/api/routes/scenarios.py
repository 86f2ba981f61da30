"""The stages from observed counts to a scenario, each as a calculator."""

from app.api.dependencies import InputsDep
from app.api.routing import v1_router
from app.calculators.trajectories import calculate_trajectory
from app.schemas.trajectories import Trajectory, TrajectoryRequest

router = v1_router("Calculators")


@router.post("/trajectories")
def create_trajectory(request: TrajectoryRequest, inputs: InputsDep) -> Trajectory:
    """An indicator's yearly path from its history through its targets, or its trend."""
    return calculate_trajectory(request, inputs)
