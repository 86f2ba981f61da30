"""Requests for life tables and model life tables, and their responses."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from app.demography.life_table import Method
from app.demography.model_life_tables import Edition
from app.schemas.base import Age, Calculation, Numeric, Row, Schema, Text
from app.schemas.mortality import (
    NO_TABLE,
    TABLE,
    BuiltInFamily,
    FamilyTable,
    Level,
    LifeExpectancy,
    ModelFamily,
    ModelTable,
    MortalitySource,
    MortalityTable,
    Sex,
    is_table,
)
from app.schemas.selection import Span, split_at_commas
from app.schemas.tables import DeathsTable, PopulationTable, TableInput
from app.tables.table import TableSpec

Radix = Annotated[float, Field(ge=1, le=1e9), Numeric]
_Ratio = Annotated[float, Field(ge=0, le=1), Numeric]
_Dimension = Literal["scenario", "year", "region", "nationality", "sex"]
_GIVEN = Tag("as given")


def _rising(ages: list[int]) -> list[int]:
    if ages != sorted(set(ages)):
        raise ValueError("The first ages of the groups must rise")
    return ages


def _listed(given: object) -> object:
    """`0,20,65`, as in a query."""
    return split_at_commas(given) if isinstance(given, str) and "," in given else given


AgeGroups = Annotated[
    Annotated[list[Age], Field(min_length=2, max_length=151), AfterValidator(_rising), Tag("ages")]
    | Annotated[int, Field(ge=1, le=50), Numeric, Tag("a width")],
    Discriminator(lambda given: "ages" if isinstance(given, list) else "a width"),
    BeforeValidator(_listed),
]


class AgeSpan(Span):
    """Ages from `first` to `last`, both included. A group counts if it lies wholly within."""

    first: Age = 0
    last: Age = 150


class ModelMatch(ModelFamily):
    """The model table whose survival ratios are nearest. The edition is 1983 by default."""

    ages: AgeSpan | None = None
    """The groups whose ratios are compared. By default, all that both tables have."""
    level: Level | None = None
    """A level to take instead of the nearest."""

    @model_validator(mode="after")
    def _is_matched_or_chosen(self) -> Self:
        if self.ages and self.level is not None:
            raise ValueError("ages serve to find a level; give one of the two")
        return self


class OpenLifeExpectancy(Schema):
    life_expectancy: LifeExpectancy
    """The years that remain at the first age of the open group."""


class ClosingTable(TableInput):
    """Life expectancy at the open age. With a column `age`, other ages are passed over."""

    spec = TableSpec(required=("life_expectancy",), optional=MortalityTable.spec.columns)


class LastRatiosTable(TableInput):
    """The survival ratios of the last closed group and of the open group, or a whole life table."""

    spec = TableSpec(required=("age", "survival_ratio"), optional=MortalityTable.spec.columns)


def _form(given: Any) -> str:
    if is_table(given):
        return TABLE.tag
    has_expectancy = isinstance(given, dict) and "life_expectancy" in given
    is_given = has_expectancy or isinstance(given, list | OpenLifeExpectancy)
    return (_GIVEN if is_given else NO_TABLE).tag


Closing = Annotated[
    Annotated[OpenLifeExpectancy, _GIVEN]
    | Annotated[ClosingTable, TABLE]
    | Annotated[ModelMatch, NO_TABLE],
    Discriminator(_form),
]
LastRatios = Annotated[
    Annotated[list[_Ratio], Field(min_length=2, max_length=2), _GIVEN]
    | Annotated[LastRatiosTable, TABLE]
    | Annotated[ModelMatch, NO_TABLE],
    Discriminator(_form),
]


class LifeTableRequest(Schema):
    """Either `deaths` and `population`, or `mortality`."""

    deaths: DeathsTable | None = None
    """Deaths by age at death."""
    population: PopulationTable | None = None
    """The mean population of the years in which the deaths were counted."""
    years: Annotated[float, Field(ge=0.01, le=200), Numeric] | None = None
    """Over how many years the deaths were counted. By default, one for each `year`."""
    by: (
        Annotated[list[_Dimension], Field(max_length=5), BeforeValidator(split_at_commas)] | None
    ) = None
    """The dimensions to keep; counts are pooled over the others. By default, those of both."""
    confidence: Annotated[float, Field(ge=0.5, le=0.9999), Numeric] | None = None
    """The level of the interval of life expectancy, 0.95 by default."""
    mortality: MortalitySource | None = None
    """Rates, probabilities, survivors or person-years, or a model table."""
    method: Method | None = None
    """How rates become probabilities and person-years; `reed-merrell` by default."""
    radix: Radix | None = None
    """Survivors at the first age. By default as given, or else 100,000."""
    age_groups: AgeGroups | None = None
    """The first ages of the table's groups, or their width. By default, those given."""
    open_age: Age | None = None
    """The first age of the open group, lower than in the data, or where its last group ends."""
    closing: Closing | None = None
    """Life expectancy in the open group. By default it is one over the group's death rate."""
    last_survival_ratios: LastRatios | None = None
    """The ratios of the last two groups. By default both are T(open age) / T(age before)."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.mortality is None:
            if self.deaths is None or self.population is None:
                raise ValueError("Give either deaths and population, or mortality")
            return self
        for name in ("deaths", "population", "years", "by", "confidence"):
            if getattr(self, name) is not None:
                raise ValueError(
                    f"{name} belongs to a table from counts; leave it or mortality out"
                )
        if self.method and isinstance(self.mortality, ModelTable):
            raise ValueError("A model table is taken as it is; leave method out")
        return self


class LifeTables(Calculation):
    """One life table for each combination of the dimensions."""

    step: int
    """The years that `survival_ratio` spans: 1 for single ages, or else 5."""
    matched_levels: list[Row] = []
    """For each life table, the model `level` taken, its `use`, and the `distance` of the ratios."""


def _whole_number(value: object) -> object:
    return int(value) if value in ("1966", "1983") else value


class ModelLifeTableQuery(Schema):
    family: BuiltInFamily | None = None
    """`west` by default."""
    dataset: Text | None = None
    """The id of an uploaded family, instead of `family`."""
    edition: Annotated[Edition, BeforeValidator(_whole_number)] | None = None
    """1966, the default, ends with 80 and over; 1983 with 100 and over."""
    level: Level | None = None
    """May be fractional. The built-in families go from 1 to 25."""
    life_expectancy: LifeExpectancy | None = None
    """Instead of `level`. Without `sex`, that of women."""
    sex: Sex | None = None
    """By default, both."""
    radix: Radix = 100_000

    @model_validator(mode="after")
    def _names_one_family(self) -> Self:
        if self.family and self.dataset:
            raise ValueError("Give family or dataset, not both")
        return self

    def choice(self) -> dict[str, Any]:
        """The fields of the `ModelTable` that is meant."""
        family = FamilyTable(dataset=self.dataset) if self.dataset else self.family or "west"
        return {**self.model_dump(exclude={"dataset", "radix"}), "family": family}


class ModelLifeTables(Calculation):
    step: int
    """The years that `survival_ratio` spans."""
    level: float
