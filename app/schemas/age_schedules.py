"""The request and the response of the age-schedule calculator."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Age, Calculation, Numeric, Schema
from app.schemas.component import FertileAges
from app.schemas.tables import CELL, TableInput
from app.schemas.trajectories import Number
from app.tables.table import TableSpec

Component = Literal["fertility", "mortality", "migration", "naturalisation"]
COLUMNS_OF: dict[Component, tuple[str, ...]] = {
    "fertility": ("fertility_rate",),
    "mortality": ("death_quotient",),
    "naturalisation": ("naturalisation_quotient",),
    "migration": (
        "emigration_quotient",
        "departure_quotient",
        "move_out_quotient",
        "immigrants",
        "immigrant_share",
        "arrivals",
        "arrival_share",
        "move_in_share",
        "share",
    ),
}
DEGREES_OF: dict[Component, tuple[int, ...]] = {"fertility": (5, 6), "mortality": (10, 11)}


class ScheduleTable(TableInput):
    """Rates by single age, for any number of groups. `at_risk` says how much each one weighs."""

    spec = TableSpec(
        required=("age",),
        any_of=tuple(column for columns in COLUMNS_OF.values() for column in columns),
        optional=(*CELL, "at_risk"),
    )


class ScheduleTarget(Schema):
    total_fertility: Number | None = None
    mean_age_at_childbearing: Number | None = None
    life_expectancy_0: Number | None = None


class AgeScheduleRequest(Schema):
    component: Component
    observed: ScheduleTable
    """Every column of the component is fitted, for every group."""
    k: Annotated[int, Numeric] | None = None
    """The degree of Calot's polynomial: 5 (the default) or 6, or for mortality 10 or 11."""
    ages: list[Age] | None = Field(None, max_length=12)
    """Ages through which Calot's curve passes: k + 1, or k, which leaves out the highest power.

    By default it is a regression on all.
    """
    pattern: ScheduleTable | Literal["pooled"] | None = None
    """A larger region's rates, or those of all regions together. Each group keeps its level."""
    target: ScheduleTarget | None = None
    """What every group's schedule is to give."""
    fertile_ages: FertileAges = FertileAges()

    @model_validator(mode="after")
    def _suits_the_component(self) -> Self:
        degrees = DEGREES_OF.get(self.component, ())
        if not degrees and (self.k is not None or self.ages is not None):
            raise ValueError("k and ages are for Calot's curve of fertility or mortality")
        if self.k is not None and self.k not in degrees:
            raise ValueError(f"For {self.component}, k is {min(degrees)} or {max(degrees)}")
        counts = sorted({n for k in degrees if self.k in (None, k) for n in (k, k + 1)})
        if self.ages is not None and not len(set(self.ages)) == len(self.ages) in counts:
            raise ValueError(f"ages needs k or k + 1 different ages: {counts[0]} to {counts[-1]}")
        if self.component != "fertility" and self.fertile_ages != FertileAges():
            raise ValueError("fertile_ages is for fertility")
        for name in self.target.model_dump(exclude_none=True) if self.target else ():
            if self.component != ("mortality" if name == "life_expectancy_0" else "fertility"):
                raise ValueError(f"{name} is no target for {self.component}")
        return self


class ScheduleFit(Schema):
    """One column of one group."""

    group: dict[str, str | int]
    column: str
    parameters: dict[str, float]
    """Calot's a0 to ak, for z = (age - centre) / half_width; or those of Rogers and Castro."""
    r_squared: float | None
    """The share of the observed variance that the curve explains, before any target."""
    root_mean_square_error: float
    observed: dict[str, float | None]
    """The indicators of the observed schedule."""
    fitted: dict[str, float | None]
    """The indicators of the schedule in `rows`."""


class AgeSchedule(Calculation):
    """`rows` has the fitted values, under the names of the observed ones."""

    fits: list[ScheduleFit]
