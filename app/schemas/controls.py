"""What ties the regions of a component run to a larger whole."""

from typing import Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Region, Schema, Text
from app.schemas.tables import CELL, TableInput
from app.tables.table import TableSpec

CONTROLLED_FLOWS = (
    "births",
    "deaths",
    "immigrants",
    "emigrants",
    "arrivals",
    "departures",
    "naturalisations",
    "births_by_mother",
)


class ParentTable(TableInput):
    """The parent's flows, and its population in the base year.

    A count is a sum over any of nationality, sex and age that the table lacks.
    """

    spec = TableSpec(any_of=(*CONTROLLED_FLOWS, "population"), optional=CELL)


class RegionalTotalsTable(TableInput):
    """Each region's yearly total over all ages, and over nationalities and sexes unless given."""

    spec = TableSpec(required=("region",), any_of=("emigrants", "naturalisations"), optional=CELL)


class Controls(Schema):
    """A parent, as a stored `run` or as `tables`, and totals by region."""

    run: Text | None = None
    """A component run that covers this run's years. It may start earlier."""
    scenario: Text | None = None
    """The one scenario of that run to fit to. By default, scenarios are matched by name."""
    region: Region | None = None
    """The one region of that run to fit to. By default, the sum of its regions."""
    tables: list[ParentTable] = Field([], max_length=100)
    regional_totals: list[RegionalTotalsTable] = Field([], max_length=100)
    scale_base: bool = False
    """Scale a base population that does not sum to the parent's, instead of refusing it."""
    scale_totals: bool = False
    """Scale regional totals that do not sum to the parent's, instead of refusing them."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.run and self.tables:
            raise ValueError("Give the parent as a run or as tables, not as both")
        if not (self.run or self.tables or self.regional_totals):
            raise ValueError("Give a run, tables or regional_totals")
        if not self.run and (self.scenario or self.region):
            raise ValueError("scenario and region choose within a run, but no run is given")
        return self


class SharesTable(TableInput):
    """Weights on any scale, along at least the dimensions that the count lacks."""

    spec = TableSpec(required=("share",), optional=CELL)


class ShareOut(Schema):
    """`population` divides each cell's count in proportion to the regions' people in that cell."""

    immigrants: SharesTable | Literal["population"] | None = None
    arrivals: SharesTable | Literal["population"] | None = None
