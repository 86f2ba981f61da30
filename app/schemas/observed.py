"""Observed counts, and the targets that turn them into a scenario."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.demography.trajectories import Curve
from app.schemas.base import Numeric, Region, Schema, Text
from app.schemas.tables import TableInput
from app.schemas.trajectories import Horizon, Number
from app.tables.table import TableSpec

STOCKS = ("population_start", "population")
FLOWS = (
    "births",
    "births_by_mother",
    "deaths",
    "immigrants",
    "emigrants",
    "arrivals",
    "departures",
    "moves_in",
    "moves_out",
    "naturalisations",
    "adjustment",
)
MAX_OBSERVED_TABLES = 200


class ObservedTable(TableInput):
    """Counts of people and events, by single age. Flows are by age reached, unless stated."""

    spec = TableSpec(
        any_of=(*STOCKS, *FLOWS),
        optional=("year", "region", "nationality", "sex", "age", "age_end"),
    )


class Target(Horizon):
    """What indicators are to be at a horizon, for the people whom the labels select, together."""

    scenario: Text | None = None
    """By default, every scenario that has no target of its own for the same people and years."""
    region: Region | None = None
    nationality: Literal["foreign", "swiss"] | None = None
    sex: Literal["f", "m"] | None = None
    for_each: list[Literal["region", "nationality"]] = Field([], max_length=2)
    """Dimensions whose every label is to meet the target by itself."""

    total_fertility: Annotated[Number, Field(ge=0)] | None = None
    mean_age_at_childbearing: Number | None = None
    life_expectancy_0: Number | None = None
    net_international_migration: Number | None = None
    """Immigrants minus emigrants, per year."""
    net_internal_migration: Number | None = None
    """Arrivals and moves in, minus departures and moves out, per year."""
    naturalisations: Annotated[Number, Field(ge=0)] | None = None
    """Per year."""

    @property
    def indicators(self) -> dict[str, float]:
        labels = {*Horizon.model_fields, "scenario", "region", "nationality", "sex", "for_each"}
        return self.model_dump(exclude=labels, exclude_none=True)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.indicators:
            raise ValueError("Give a value for an indicator, such as total_fertility")
        if self.sex == "m" and {"total_fertility", "mean_age_at_childbearing"} & {*self.indicators}:
            raise ValueError("Fertility is that of women; give it in a target without sex")
        for dimension in self.for_each:
            if getattr(self, dimension):
                raise ValueError(f"Give a {dimension} or name it in for_each, but not both")
        return self


class Derivation(Schema):
    """How hypotheses are made from `observed` and `targets`."""

    years: Annotated[int, Field(ge=1, le=1000), Numeric] = 5
    """Age patterns and levels come from this many of the latest observed years."""
    own_pattern_events: Annotated[int, Field(ge=1, le=10**12), Numeric] = 1000
    """A group with fewer events in those years borrows the age pattern of a larger one."""
    curve: Curve = "bezier"
    """The path to the targets."""
