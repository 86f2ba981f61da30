"""The age and sex structure of net migration."""

from pydantic.json_schema import SkipJsonSchema

from app.schemas.base import Calculation, Row, Schema
from app.schemas.base_populations import PEOPLE
from app.schemas.component import SexRatio
from app.schemas.mortality import MortalitySource
from app.schemas.selection import Terms
from app.schemas.survival_ratio import MigrationTotalsTable
from app.schemas.tables import TableInput
from app.tables.table import TableSpec


class ObservedMigrationTable(TableInput):
    """Net migration by sex and single age reached. Several years are averaged."""

    spec = TableSpec(
        required=("sex", "age", "net_migration"), optional=("year", *PEOPLE, "age_end")
    )


class AllAgesTable(TableInput):
    """Net migration at all ages, in the years and regions that were observed."""

    spec = TableSpec(required=("net_migration",), optional=("year", *PEOPLE))


class YearlyTotalsTable(MigrationTotalsTable):
    """Net migration at all ages. A trajectory's band is its `relative_error`."""

    applies_to: SkipJsonSchema[None] = None


class MigrationStructureRequest(Schema):
    observed: ObservedMigrationTable
    observed_totals: AllAgesTable | None = None
    """What the shares are of, if `observed` has only some ages. By default, its sum."""
    smoothed_ages: Terms = []
    """By default `0-14`, the children who move with their parents. Other ages stay as observed."""
    mortality: MortalitySource | None = None
    """Of the migrants before they move. By default it is neglected."""
    sex_ratio_at_birth: SexRatio = 1.05
    """Boys born per girl."""
    totals: YearlyTotalsTable | None = None
    """Totals to divide by the structure."""


class MigrationStructure(Calculation):
    """`rows` has `net_migration` and, unless `totals` were divided, `migration_share`."""

    lines: list[Row]
    """The `intercept` and `slope` of the line through the implied births of both sexes."""
    details: list[Row]
    """Each cell's way from `observed` to `smoothed`, and its shares."""
