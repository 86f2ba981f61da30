"""The request and the response of the rates calculator."""

from typing import Literal

from pydantic import Field

from app.schemas.base import Age, Calculation, Row, Schema
from app.schemas.component import FertileAges
from app.schemas.observed import MAX_OBSERVED_TABLES, ObservedTable


class RatesRequest(Schema):
    observed: list[ObservedTable] = Field(min_length=1, max_length=MAX_OBSERVED_TABLES)
    """A balance, or populations at the ends of years and the events between them."""
    by: list[Literal["year", "region", "nationality", "sex", "age"]] | None = Field(
        None, max_length=5
    )
    """The dimensions to keep beside `age`. By default, all but `year`."""
    life_expectancy_ages: list[Age] = Field([], max_length=151)
    """Ages beside 0 and 65 at which to give life expectancy."""
    fertile_ages: FertileAges = FertileAges()


class Rates(Calculation):
    """`rows` is a table of hypotheses, with a row per group and age reached."""

    indicators: list[Row]
    """One row per group. What the counts cannot tell is null."""
    years: dict[str, list[int]]
    """The years over which each count was pooled."""
