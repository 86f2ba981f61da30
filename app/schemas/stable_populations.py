"""Requests for stable populations, and their responses."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.demography.stable import FASTEST_GROWTH
from app.schemas.base import Calculation, Numeric, Region, Row, Schema, Text, Year
from app.schemas.component import SexRatio
from app.schemas.life_tables import AgeGroups
from app.schemas.mortality import MortalitySource, Sex
from app.schemas.tables import CELL, TableInput
from app.tables.table import TableSpec

GrowthRate = Annotated[float, Field(ge=-FASTEST_GROWTH, le=FASTEST_GROWTH), Numeric]


class OnePopulation(Schema):
    """Labels that pick one population, where tables or a run hold several."""

    scenario: Text | None = None
    year: Year | None = None
    region: Region | None = None
    nationality: Literal["swiss", "foreign"] | None = None
    sex: Sex | None = None


class FertilityTable(TableInput):
    """Children of both sexes per woman and year, by default by age at the event."""

    spec = TableSpec(required=("age", "fertility_rate"), optional=CELL)


class StablePopulationRequest(OnePopulation):
    """`mortality` with `growth_rate`, `gross_reproduction_rate` or `fertility`; or a `run`."""

    mortality: MortalitySource | None = None
    growth_rate: GrowthRate | None = None
    """Per person and year: 0.01 is one percent."""
    gross_reproduction_rate: Annotated[float, Field(gt=0, le=10), Numeric] | None = None
    """Daughters per woman."""
    mean_age_at_childbearing: Annotated[float, Field(ge=27, le=33), Numeric] | None = None
    """Chooses among Coale and Demeny's schedules of fertility; 29 by default."""
    fertility: FertilityTable | None = None
    sex_ratio_at_birth: SexRatio | None = None
    """Boys born per girl; 1.05 by default."""
    run: Text | None = None
    """The id of a run, whose rates in `year` are taken. By default that is its last year."""
    size: Annotated[float, Field(gt=0, le=1e11), Numeric] | None = None
    """The sum of `population`: by default 100,000, or a run's stable equivalent."""
    age_groups: AgeGroups | None = None
    """The first ages of the rows, or their width. By default, those of the mortality."""

    @model_validator(mode="after")
    def _is_determined_once(self) -> Self:
        paces = ("growth_rate", "gross_reproduction_rate", "fertility")
        if self.run is not None:
            own = ("mortality", *paces, "mean_age_at_childbearing", "sex_ratio_at_birth")
            for name in (*own, "nationality"):
                if getattr(self, name) is not None:
                    raise ValueError(f"{name} does not go with run; leave one of them out")
        elif self.mortality is None:
            raise ValueError("Give either mortality or run")
        elif sum(getattr(self, name) is not None for name in paces) != 1:
            raise ValueError(
                "Give exactly one of growth_rate, gross_reproduction_rate and fertility"
            )
        elif self.fertility and self.mean_age_at_childbearing:
            raise ValueError("The fertility rates have their own mean age; leave it out")
        return self


class Reproduction(Schema):
    """The fertility that gives the same growth at another mean age."""

    mean_age_at_childbearing: float
    gross_reproduction_rate: float
    net_reproduction_rate: float


class StablePopulationResponse(Calculation):
    """Rates are per person and year. The rows can be the base population of a run."""

    birth_rate: float
    death_rate: float
    growth_rate: float
    gross_reproduction_rate: float | None
    net_reproduction_rate: float | None
    mean_age_at_childbearing: float | None = None
    reproduction_by_mean_age: list[Reproduction] = []
    indices: dict[str, float | None]
    """Null where the age groups do not allow an index."""
    year: int | None = None
    """Of a run, like the fields that follow."""
    stable_equivalent: float | None = None
    """The size of the stable population that has the same future in the long run."""
    distance: float | None = None
    """The share of the projected population that would have to change group to be stable."""
    momentum: float | None = None
    """The final size over the present one, if fertility went to replacement at once."""


class StableComparison(Calculation):
    """A run's age structure beside that of the stable population of each step."""

    steps: list[Row]
    """For each year: size, stable rates, projected rates, distance and momentum."""
