"""The request for estimates from incomplete data, and its response."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from app.schemas.base import Calculation, Numeric, Schema, Year
from app.schemas.life_tables import AgeSpan
from app.schemas.mortality import LifeExpectancy, ModelFamily, MortalitySource
from app.schemas.selection import Span, split_at_commas
from app.schemas.stable_populations import GrowthRate, OnePopulation
from app.schemas.tables import CELL, TableInput
from app.tables.table import TableSpec

Estimator = Literal[
    "survival-from-ages",
    "growth-from-ages",
    "growth-by-age",
    "survival-from-deaths",
    "growth-from-deaths",
    "growth-from-ages-and-deaths",
    "model-level",
    "two-censuses",
    "growth-from-series",
]

# What each estimator needs, and the options that it takes. The first that fits is the default.
_FIELDS: dict[Estimator, tuple[set[str], set[str]]] = {
    "survival-from-ages": ({"population", "growth_rate"}, {"ages"}),
    "growth-from-ages": ({"population", "mortality"}, {"ages", "complete"}),
    "growth-by-age": ({"population", "mortality"}, {"ages"}),
    "survival-from-deaths": ({"deaths", "growth_rate"}, {"ages", "open_life_expectancy"}),
    "growth-from-deaths": ({"deaths", "mortality"}, {"ages", "complete"}),
    "growth-from-ages-and-deaths": ({"population", "deaths"}, {"ages", "complete"}),
    "model-level": ({"population", "growth_rate", "model"}, {"ages", "complete"}),
    "two-censuses": ({"population"}, {"ages", "interval"}),
    "growth-from-series": ({"series"}, {"years"}),
}
_DATA = {name for needed, _ in _FIELDS.values() for name in needed}
_OPTIONS = {name for _, options in _FIELDS.values() for name in options}


class CensusTable(TableInput):
    """People by age, as counts or shares."""

    spec = TableSpec(any_of=("population", "population_share"), optional=CELL)


class DeathsByAgeTable(TableInput):
    """Deaths by age at death, as counts or shares."""

    spec = TableSpec(required=("age",), any_of=("deaths", "death_share"), optional=CELL)


class SeriesTable(TableInput):
    """Births or marriages by year. They need not be complete, if they are evenly so."""

    spec = TableSpec(required=("year",), any_of=("births", "marriages"), optional=CELL)


class YearSpan(Span):
    """Years from `first` to `last`, both included."""

    first: Year = 0
    last: Year = 9999


class StableEstimateRequest(OnePopulation):
    """What is known of a population whose age structure is taken to be constant."""

    method: Estimator | None = None
    """By default, the one that the given data allows."""
    population: CensusTable | None = None
    deaths: DeathsByAgeTable | None = None
    mortality: MortalitySource | None = None
    growth_rate: GrowthRate | None = None
    model: ModelFamily | None = None
    """The family in which a level is sought."""
    series: SeriesTable | None = None
    ages: (
        Annotated[
            list[AgeSpan],
            Field(min_length=1, max_length=50),
            BeforeValidator(split_at_commas, json_schema_input_type=list[AgeSpan] | AgeSpan),
        ]
        | None
    ) = None
    """The ages to use, as one span or several. A line is fitted on ages 5 to 79 by default."""
    years: YearSpan | None = None
    """The years of the series to which the line is fitted. By default, all."""
    interval: Annotated[float, Field(ge=0.1, le=200), Numeric] | None = None
    """The years between two censuses. By default, the difference of their `year`."""
    complete: bool | None = None
    """False says that some ages are undercounted, so that the intercept gives no rate."""
    open_life_expectancy: LifeExpectancy | None = None
    """Of the open group of the deaths. By default it is read from the West family."""

    @model_validator(mode="before")
    @classmethod
    def _seeks_a_level_under_model(cls, given: Any) -> Any:
        mortality = given.get("mortality") if isinstance(given, dict) else None
        if isinstance(mortality, dict) and mortality.keys() <= {"family", "edition", "sex"}:
            raise ValueError(
                "mortality needs a level or a life_expectancy. To have the level found, "
                'give "model": {"family": ...} in its place, with growth_rate and sex beside it'
            )
        return given

    @model_validator(mode="after")
    def _fits_an_estimator(self) -> Self:
        if self.method == "model-level" and self.model is None:
            self.model = ModelFamily()
        given = {name for name in _DATA | _OPTIONS if getattr(self, name) is not None}
        fitting = [method for method, (needed, _) in _FIELDS.items() if needed == given & _DATA]
        if self.method is None and not fitting:
            choices = dict.fromkeys(" + ".join(sorted(needed)) for needed, _ in _FIELDS.values())
            raise ValueError(f"Give one of these sets of data: {'; '.join(choices)}")
        self.method = self.method or fitting[0]
        needed, options = _FIELDS[self.method]
        if lacking := needed - given:
            raise ValueError(f"{self.method} needs {' and '.join(sorted(lacking))}")
        if unused := given - needed - options:
            raise ValueError(f"{self.method} does not use {' or '.join(sorted(unused))}")
        return self


class FittedLine(Schema):
    """y = slope * x + intercept, by least squares through the rows that are `used`."""

    x: str
    """What the column `x` holds."""
    y: str
    slope: float
    intercept: float
    slope_error: float | None
    """The slope's standard error. It tells the scatter, not whether the population is stable."""
    residual_error: float
    """The root mean square of the residuals."""


class StableEstimate(Calculation):
    """Rates are per person and year. What the data cannot tell is null."""

    method: Estimator
    growth_rate: float | None = None
    birth_rate: float | None = None
    death_rate: float | None = None
    line: FittedLine | None = None
    partial_life_expectancy: float | None = None
    """The years lived between `from_age` and `to_age`, per person alive at the first."""
    from_age: float | None = None
    to_age: float | None = None
    level: float | None = None
    life_expectancy: float | None = None
    """Of the model table at `level`, at its first age."""
    distance: float | None = None
    """Between two censuses: the share of people who would have to change their age group."""
