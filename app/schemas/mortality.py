"""Sources of mortality: a model life table, or any life table."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from app.demography.model_life_tables import Edition
from app.schemas.base import Numeric, Schema
from app.schemas.tables import CELL, TableInput
from app.tables.table import TableSpec

Sex = Literal["f", "m"]
FamilyName = Literal["west", "north", "east", "south"]
Level = Annotated[float, Field(ge=0, le=1000), Numeric]
LifeExpectancy = Annotated[float, Field(ge=0.01, le=150), Numeric]

MEASURES = ("death_rate", "death_probability", "survivors", "person_years")
_DERIVED = (
    "deaths",
    "survival_ratio",
    "birth_survival_ratio",
    "person_years_remaining",
    "life_expectancy",
    "life_expectancy_lower",
    "life_expectancy_upper",
    "force_of_mortality",
)
LIFE_TABLE_COLUMNS = (*MEASURES, *_DERIVED)


def is_table(given: Any) -> bool:
    """Whether a field that can hold a table, or something else, holds a table."""
    if isinstance(given, dict):
        return not given.keys().isdisjoint(("dataset", "rows", "columns", "file"))
    return isinstance(given, TableInput)


def _lower_case(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


TABLE, NO_TABLE = Tag("a table"), Tag("no table")
TABLE_OR_NOT = Discriminator(lambda given: (TABLE if is_table(given) else NO_TABLE).tag)
BuiltInFamily = Annotated[FamilyName, BeforeValidator(_lower_case)]


class MortalityTable(TableInput):
    """Death rates, probabilities of dying, survivors or person-years by exact age.

    The component method's `death_quotient`, by single age reached, serves too.
    """

    spec = TableSpec(
        required=("age",), any_of=(*MEASURES, "death_quotient"), optional=(*CELL, *_DERIVED)
    )


class FamilyTable(TableInput):
    """A family of model life tables: one table for each `level`, and optionally for each sex."""

    spec = TableSpec(
        required=("level", "age"),
        any_of=(*MEASURES, "survival_ratio"),
        optional=("sex", "age_end", *_DERIVED),
    )


class ModelFamily(Schema):
    """One of Coale and Demeny's families of model life tables, or a family of your own."""

    family: Annotated[
        Annotated[BuiltInFamily, NO_TABLE] | Annotated[FamilyTable, TABLE], TABLE_OR_NOT
    ] = "west"
    """`west`, `north`, `east`, `south`, or a table with a column `level`."""
    edition: Edition | None = None
    """Of a built-in family: 1966 ends with 80 and over, 1983 with 100 and over."""

    @model_validator(mode="after")
    def _edition_is_of_a_built_in_family(self) -> Self:
        if self.edition and not isinstance(self.family, str):
            raise ValueError("Only the built-in families have an edition; leave it out")
        return self


class ModelTable(ModelFamily):
    """The model life table of a level, or of a life expectancy."""

    level: Level | None = None
    """May be fractional. The built-in families go from 1 to 25."""
    life_expectancy: LifeExpectancy | None = None
    """At the table's first age, instead of `level`. Without `sex`, that of women."""
    sex: Sex | None = None
    """By default, both."""

    @model_validator(mode="after")
    def _is_chosen_once(self) -> Self:
        if (self.level is None) == (self.life_expectancy is None):
            raise ValueError("A model table needs exactly one of level and life_expectancy")
        return self


MortalitySource = Annotated[
    Annotated[ModelTable, NO_TABLE] | Annotated[MortalityTable, TABLE], TABLE_OR_NOT
]
