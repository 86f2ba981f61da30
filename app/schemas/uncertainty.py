"""How far the future may wander from the hypotheses of a component run."""

from typing import Annotated

from pydantic import Field

from app.schemas.base import Numeric, Schema

Share = Annotated[float, Field(ge=0, le=1), Numeric]


class ErrorLaw(Schema):
    """The relative error of a component. A number in its place stands for `deviation`."""

    deviation: Share | None = None
    """The standard deviation of a year's shock: 0.03 is about 3%, and 0 is no error."""
    persistence: Share | None = None
    """The share of an error that remains a year later. With 1, errors add up."""
    regional_correlation: Share | None = None
    """The correlation between the shocks of any two regions."""


class Uncertainty(Schema):
    """What is not stated is estimated from `history`, or else takes its default."""

    draws: Annotated[int, Field(ge=2, le=10_000), Numeric] = 1000
    """The number of futures."""
    seed: Annotated[int, Field(ge=0, lt=2**63), Numeric] = 1
    """The same seed gives the same futures."""
    fertility: ErrorLaw | Share | None = None
    mortality: ErrorLaw | Share | None = None
    migration: ErrorLaw | Share | None = None
    """Holds for each of the five kinds below, except where that is stated itself."""
    immigration: ErrorLaw | Share | None = None
    emigration: ErrorLaw | Share | None = None
    arrivals: ErrorLaw | Share | None = None
    departures: ErrorLaw | Share | None = None
    moves: ErrorLaw | Share | None = None
    chance: bool = False
    """Also draw the births and deaths themselves. This matters in small regions."""
