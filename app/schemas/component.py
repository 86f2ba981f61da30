"""The request of the component method."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Age, Numeric, Region, Schema
from app.schemas.controls import Controls, ShareOut
from app.schemas.mortality import LIFE_TABLE_COLUMNS, MEASURES
from app.schemas.observed import MAX_OBSERVED_TABLES, Derivation, ObservedTable, Target
from app.schemas.runs import ProjectionRequest
from app.schemas.tables import CELL, PopulationTable, TableInput
from app.schemas.uncertainty import Uncertainty
from app.tables.table import TableSpec


class HypothesesTable(TableInput):
    """Rates and counts by age reached during the year.

    A rate given without a dimension holds for all its values. A count may leave out `year` and
    `scenario` only. A life table, in a table of its own, serves in place of `death_quotient`.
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
            *MEASURES,
        ),
        optional=(*CELL, *LIFE_TABLE_COLUMNS),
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
    population: PopulationTable | None = None
    """By default, that of `base_year` in `observed`."""
    hypotheses: list[HypothesesTable] = Field([], max_length=1000)
    observed: list[ObservedTable] | None = Field(None, min_length=1, max_length=MAX_OBSERVED_TABLES)
    """Counts from which the hypotheses that no table gives are derived."""
    regions: Annotated[list[Region], Field(min_length=1)] | Literal["sum"] | None = None
    """Without `population`: the regions of `observed` to project, or their `sum`."""
    targets: list[Target] | None = Field(None, max_length=20_000)
    """Indicators that the run is to meet. The hypotheses are moved until it does."""
    derivation: Derivation | None = None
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

    @model_validator(mode="before")
    @classmethod
    def _accept_targets_as_rows(cls, given: Any) -> Any:
        targets = given.get("targets") if isinstance(given, dict) else None
        if isinstance(targets, dict) and targets.keys() == {"rows"}:
            return given | {"targets": targets["rows"]}
        return given

    @model_validator(mode="after")
    def _uses_its_options(self) -> Self:
        if self.regions is not None and (self.population or not self.observed):
            raise ValueError("regions chooses within observed, where population is left out")
        if self.derivation and not (self.observed or self.targets):
            raise ValueError("derivation needs observed or targets")
        return self
