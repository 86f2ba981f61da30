"""How far the future may wander from the hypotheses of a component run."""

import re
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from app.schemas.base import Numeric, Schema
from app.schemas.selection import Filters, Grouping, Terms
from app.schemas.tables import TableInput
from app.tables.catalogue import LARGEST_VALUE
from app.tables.table import TableSpec

Share = Annotated[float, Field(ge=0, le=1), Numeric]


class ErrorLaw(Schema):
    """The relative error of a component. A number in its place stands for `deviation`."""

    deviation: Share | None = None
    """The standard deviation of a year's shock: 0.03 is about 3%, and 0 is no error."""
    persistence: Share | None = None
    """The share of an error that remains a year later. With 1, errors add up."""
    regional_correlation: Share | None = None
    """The correlation between the shocks of any two regions."""


StatedLaw = Annotated[
    Annotated[ErrorLaw, Tag("law")] | Annotated[Share, Tag("number")],
    Discriminator(lambda given: "law" if isinstance(given, dict | ErrorLaw) else "number"),
]


class IndicatorHistoryTable(TableInput):
    """Observed indicators and yearly totals. `life_expectancy` is that at birth.

    The `indicators` of `POST /v1/rates` can be the rows, with their `life_expectancy_0`.
    """

    spec = TableSpec(
        required=("year",),
        any_of=(
            "total_fertility",
            "life_expectancy",
            "immigrants",
            "emigrants",
            "arrivals",
            "departures",
            "moves_out",
        ),
        optional=("region", "sex"),
    )

    @model_validator(mode="after")
    def _takes_indicators(self) -> Self:
        if self.rows is not None:
            self.rows = [_at_birth(row) if isinstance(row, dict) else row for row in self.rows]
        if self.columns is not None:
            self.columns = _at_birth(self.columns)
        return self


def _at_birth(named: dict[str, Any]) -> dict[str, Any]:
    """With `life_expectancy_0` as `life_expectancy`, and without those at other ages."""
    if "life_expectancy_0" not in named or "life_expectancy" in named:
        return named
    others = {n: value for n, value in named.items() if not re.fullmatch(r"life_expectancy_\d+", n)}
    return others | {"life_expectancy": named["life_expectancy_0"]}


class Uncertainty(Schema):
    """What is not stated is estimated from `history`, or else takes its default."""

    draws: Annotated[int, Field(ge=2, le=10_000), Numeric] = 1000
    """The number of futures."""
    seed: Annotated[int, Field(ge=0, lt=2**63), Numeric] = 1
    """The same seed gives the same futures."""
    fertility: StatedLaw | None = None
    mortality: StatedLaw | None = None
    migration: StatedLaw | None = None
    """Holds for each of the five kinds below, except where that is stated itself."""
    immigration: StatedLaw | None = None
    emigration: StatedLaw | None = None
    arrivals: StatedLaw | None = None
    departures: StatedLaw | None = None
    moves: StatedLaw | None = None
    history: IndicatorHistoryTable | None = None
    """Past years, from which the size of the errors and their correlation are estimated."""
    chance: bool = False
    """Also draw the births and deaths themselves. This matters in small regions."""


Threshold = Annotated[float, Field(ge=-LARGEST_VALUE, le=LARGEST_VALUE)]


class ThresholdQuery(Grouping, Filters):
    """Give one of `above` and `below`."""

    by: Terms = ["year"]
    """Dimensions to keep, such as `region`. By default, all cells of a year are summed."""
    above: Threshold | None = None
    below: Threshold | None = None
    count: str = "population"
    """The count that is held against the threshold."""

    @model_validator(mode="after")
    def _has_one_threshold(self) -> Self:
        if (self.above is None) == (self.below is None):
            raise ValueError("Give one of above and below, such as above=800000")
        return self
