"""The request of the survival-ratio method."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Age, Numeric, Schema, Text, Year
from app.schemas.mortality import (
    NO_TABLE,
    TABLE,
    TABLE_OR_NOT,
    Level,
    LifeExpectancy,
    ModelFamily,
    MortalityTable,
    Sex,
)
from app.schemas.runs import ProjectionRequest
from app.schemas.tables import CELL, TableInput
from app.tables.catalogue import DIMENSIONS
from app.tables.table import TableSpec


class BasePopulationTable(TableInput):
    """People on 31 December, by single ages or five-year groups, from any age up."""

    spec = TableSpec(required=("age", "population"), optional=(*CELL, "relative_error"))


class ObservedTable(TableInput):
    """Populations counted in years that lie between two steps."""

    spec = TableSpec(required=("year", "age", "population"), optional=CELL)


class AppliesTo(Schema):
    """Labels that hold for every row, in place of a column that repeats them."""

    scenario: Text | None = None
    year: Year | None = None


class LabelledTable(TableInput):
    applies_to: AppliesTo | None = None


class StepHypothesesTable(LabelledTable):
    """Rates and counts by age at the start of a step, and by the `year` in which it ends.

    A rate given without a dimension holds for all its values. A count may leave out `year` and
    `scenario` only. Yearly rates (fertility, net migration) are by age at the event.
    A life table, or `death_quotient`, serves in place of `survival_ratio`. Beside a
    `migration_share`, as in a migration structure, `net_migration` is that of one year.
    """

    spec = TableSpec(
        any_of=(
            "survival_ratio",
            "birth_survival_ratio",
            "fertility_rate",
            "migration_coefficient",
            "net_migration_rate",
            "net_migration",
            "relative_error",
            *MortalityTable.spec.any_of,
        ),
        optional=(*MortalityTable.spec.columns, "migration_share"),
    )


class LevelsTable(LabelledTable):
    """The level of each step, or the life expectancy that sets it."""

    spec = TableSpec(any_of=("mortality_level", "life_expectancy"), optional=DIMENSIONS[:-1])


class ModelMortality(ModelFamily):
    """Mortality from model life tables, at one level or at levels that change."""

    level: Level | None = None
    life_expectancy: LifeExpectancy | None = None
    """Instead of `level`. With two sexes it is that of women, and men have the same level."""
    levels: LevelsTable | None = None
    sex: Sex | None = None
    """Whose tables serve a population that has no `sex`."""

    @model_validator(mode="after")
    def _is_chosen_once(self) -> Self:
        if sum(c is not None for c in (self.level, self.life_expectancy, self.levels)) != 1:
            raise ValueError("Give exactly one of level, life_expectancy and levels")
        return self


class PastMortalityTable(LabelledTable):
    """Survival ratios or life tables of past years."""

    spec = TableSpec(
        any_of=("survival_ratio", *MortalityTable.spec.any_of), optional=MortalityTable.spec.columns
    )


class SurvivalTrend(Schema):
    """Survival ratios that go on changing as they did from one past table to the next."""

    tables: list[PastMortalityTable] = Field(min_length=1, max_length=100)
    """Together they hold two years or more."""
    method: Literal["linear", "log-linear"] = "linear"
    """A straight line in the ratios, or a constant pace in the risk of dying."""
    from_year: Year | None = None
    """The latest table holds for steps that end up to this year. By default, its own year."""
    scenario: Text | None = None
    """The one scenario that follows the trend. By default, all."""


class MigrationTotalsTable(LabelledTable):
    """Net migration per year, over all ages. A trajectory's band is its `relative_error`."""

    spec = TableSpec(
        required=("net_migration",),
        optional=("scenario", "year", "region", "nationality", "sex", "relative_error"),
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_a_trajectory(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("rows"), list):
            return given | {"rows": [_as_total(row) for row in given["rows"]]}
        if isinstance(given, dict) and "columns" in given:
            return given | {"columns": _as_total(given["columns"])}
        return given


def _as_total(cells: Any) -> Any:
    """A trajectory's row, or its columns, with `value` under the name of a total."""
    if not isinstance(cells, dict) or "net_migration" in cells:
        return cells
    return {"net_migration" if name == "value" else name: cell for name, cell in cells.items()}


class MigrationSharesTable(LabelledTable):
    """Each cell's part of a year's total. Shares may be negative, and are not scaled."""

    spec = TableSpec(required=("migration_share",), optional=CELL)


class Migration(Schema):
    """Net migration as yearly totals, divided among the cells by shares."""

    totals: MigrationTotalsTable
    shares: MigrationSharesTable


class SurvivalRatioRequest(ProjectionRequest):
    """A projection of single ages or five-year groups, in steps of one or five years."""

    method: Literal["survival-ratio"]
    step: Annotated[Literal[1, 5], Numeric] | None = None
    """Years per step. By default, the width of the population's age groups."""
    open_age: Age | None = None
    """The first age of the last, open group. Without it, the oldest leave the table."""
    interpolate: bool = False
    """Add the years between steps, on a straight line."""
    population: BasePopulationTable
    hypotheses: list[StepHypothesesTable] = Field([], max_length=1000)
    mortality: (
        Annotated[
            Annotated[ModelMortality, NO_TABLE] | Annotated[MortalityTable, TABLE], TABLE_OR_NOT
        ]
        | None
    ) = None
    """Model life tables or a life table, in place of `survival_ratio`."""
    survival_trend: SurvivalTrend | None = None
    migration: Migration | None = None
    migrant_mortality: bool = True
    """If false, migrants are added up from step to step and never die."""
    sex_ratio_at_birth: Annotated[float, Field(ge=0, le=2), Numeric] = 1.05
    """Boys born per girl. For women alone, 0 says that the fertility rates count daughters."""
    observed: ObservedTable | None = None
