"""A base population that is estimated, where no register gives one."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from app.schemas.base import Age, Calculation, Numeric, Row, Schema, Year
from app.schemas.mortality import MortalitySource
from app.schemas.selection import Terms
from app.schemas.tables import TableInput
from app.tables.table import TableSpec

PEOPLE = ("region", "nationality", "sex")
_CELL = ("year", *PEOPLE, "age_end")

Fraction = Annotated[float, Field(ge=0, le=1), Numeric]


class CensusTable(TableInput):
    """People by single age. Before 31 December, `age_definition` must say which age."""

    spec = TableSpec(required=("age", "population"), optional=_CELL)


class GroupTotalsTable(TableInput):
    """Trusted totals of age groups on 31 December, pooled over the dimensions that it lacks."""

    spec = TableSpec(required=("age", "population"), optional=_CELL)


class CohortBirthsTable(TableInput):
    """Births of each year, by the child's sex."""

    spec = TableSpec(required=("births",), optional=("year", *PEOPLE))


class CohortDeathsTable(TableInput):
    """Deaths by age at death, in single ages or groups; or by single age `reached`."""

    spec = TableSpec(required=("age", "deaths"), optional=_CELL)


class NetMigrantsTable(TableInput):
    """Net migration by single age reached."""

    spec = TableSpec(required=("age", "net_migration"), optional=_CELL)


class PupilsTable(TableInput):
    """Pupils by their age on 31 December of `base_year`."""

    spec = TableSpec(
        required=("age", "pupils"), optional=(*PEOPLE, "age_end", "share_not_enrolled")
    )


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, dict) else given


NetMigrantsTables = Annotated[
    list[NetMigrantsTable], BeforeValidator(_as_list), Field(max_length=200)
]


class RestOfYear(Schema):
    """What happened between the census and 31 December. Ages are those reached by that day."""

    births: CohortBirthsTable | None = None
    newborn_survival: Fraction | None = None
    """The share of those births that is alive on 31 December, in place of `deaths`."""
    deaths: CohortDeathsTable | None = None
    net_migration: NetMigrantsTables = []

    @model_validator(mode="after")
    def _counts_deaths_once(self) -> Self:
        if self.newborn_survival is not None and (self.deaths or not self.births):
            raise ValueError("newborn_survival goes with births, and in place of deaths")
        return self


class Estimate(Schema):
    ages: Terms = []
    """The ages taken from this estimate, such as `0-6,15-19`. By default, all that it can give."""
    relative_error: Fraction | None = None
    """The probable error of each of its cells: 0.1 for 10%."""


class CensusEstimate(Estimate):
    """The cohorts of a census, carried to the end of `base_year`."""

    method: Literal["census"]
    population: CensusTable
    date: datetime.date | None = None
    """The census day. By default, 31 December of the table's year, or else of `base_year`."""
    rest_of_year: RestOfYear | None = None
    steps: list[Year] | None = Field(None, min_length=1, max_length=200)
    """The years for which deaths and migration are given, each covering the time since the one
    before. By default, every year."""
    births: CohortBirthsTable | None = None
    deaths: CohortDeathsTable | None = None
    net_migration: NetMigrantsTables = []
    """One table, or several that give each cell once."""
    mortality: MortalitySource | None = None
    """The life table by which deaths in age groups are split."""
    infant_deaths_in_year_of_birth: Fraction | None = None
    """For deaths by age at death. By default, 0.9."""
    totals: GroupTotalsTable | None = None
    """The cohorts are rescaled to these, in their `year` or else in `base_year`."""


class SchoolCensusEstimate(Estimate):
    """The children of compulsory school age, from a count of pupils."""

    method: Literal["school-census"]
    pupils: PupilsTable
    share_not_enrolled: Annotated[float, Field(ge=0, le=0.9), Numeric] | None = None
    """Of all children. It can also be a column of `pupils`."""
    net_migration: NetMigrantsTables = []
    """From the end of `base_year` to the count, by age at the end of `base_year`."""


class BasePopulationRequest(Schema):
    base_year: Year
    """The year at whose end the population is wanted."""
    estimates: list[
        Annotated[CensusEstimate | SchoolCensusEstimate, Field(discriminator="method")]
    ] = Field(min_length=1, max_length=20)
    """Joined by age. Together they give each age once."""
    open_age: Annotated[Age, Field(ge=1)] | None = None
    """The first age of an open last group. By default, that of the census if it has one."""
    include_balance: bool = False
    """Also return every step of every cohort."""


class BasePopulation(Calculation):
    """`rows` is a population table, with `relative_error` if the estimates have one."""

    balance: list[Row] | None = None
    """The steps of each `estimate` from a census. Rescaling is the `adjustment`."""
