"""The stages from observed counts to a scenario, each as a calculator."""

from app.api.dependencies import InputsDep
from app.api.routing import v1_router
from app.calculators.age_schedules import calculate_age_schedule
from app.calculators.rates import calculate_rates
from app.calculators.trajectories import calculate_trajectory
from app.schemas.age_schedules import AgeSchedule, AgeScheduleRequest
from app.schemas.rates import Rates, RatesRequest
from app.schemas.trajectories import Trajectory, TrajectoryRequest

router = v1_router("Calculators")


@router.post("/rates")
def create_rates(request: RatesRequest, inputs: InputsDep) -> Rates:
    """Prospective quotients, fertility rates and their indicators, from observed counts."""
    return calculate_rates(request, inputs)


@router.post("/age-schedules")
def create_age_schedule(request: AgeScheduleRequest, inputs: InputsDep) -> AgeSchedule:
    """A smooth curve through observed rates by age, moved to a target if one is given."""
    return calculate_age_schedule(request, inputs)


@router.post("/trajectories")
def create_trajectory(request: TrajectoryRequest, inputs: InputsDep) -> Trajectory:
    """An indicator's yearly path from its history through its targets, or its trend."""
    return calculate_trajectory(request, inputs)
