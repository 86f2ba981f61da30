"""The request of the component method."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Age, Numeric, Schema
from app.schemas.controls import Controls, ShareOut
from app.schemas.runs import ProjectionRequest
from app.schemas.tables import CELL, PopulationTable, TableInput
from app.schemas.uncertainty import Uncertainty
from app.tables.table import TableSpec


class HypothesesTable(TableInput):
    """Rates and counts by age reached during the year.

    A rate given without a dimension holds for all its values. A count may leave out `year` and
    `scenario` only.
    """

    spec = TableSpec(
        any_of=(
            "death_quotient",
            "fertility_rate",
            "swiss_birth_share",
            "emigration_quotient",
            "departure_quotient",
            "naturalisation_quotient",
            "immigrants",
            "arrivals",
            "move_out_quotient",
            "move_in_share",
            "net_moves",
        ),
        optional=CELL,
    )


class FertileAges(Schema):
    """The ages reached at which women give birth, both ends included."""

    first: Annotated[Age, Field(ge=1)] = 15
    last: Age = 49

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last < self.first:
            raise ValueError("last must not be below first")
        return self


SexRatio = Annotated[float, Field(ge=0.5, le=2), Numeric]


class ComponentRequest(ProjectionRequest):
    """A projection by single years of age and of time, as in the federal cantonal scenarios."""

    method: Literal["component"]
    population: PopulationTable
    hypotheses: list[HypothesesTable] = Field([], max_length=1000)
    fertile_ages: FertileAges = FertileAges()
    sex_ratio_at_birth: SexRatio = 1.05
    """Boys born per girl."""
    open_age: Annotated[Age, Field(ge=1)] | None = None
    """The first age of the last, open group. By default, the population's highest age."""
    share_out: ShareOut | Literal["population"] | None = None
    """How counts given for the whole are divided among the regions."""
    controls: Controls | None = None
    """Totals to which the regions are fitted."""
    uncertainty: Uncertainty | None = None
    """Random futures around the hypotheses, for prediction intervals."""
