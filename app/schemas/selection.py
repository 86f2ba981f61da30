"""Which part of a result is wanted, and how it is summed."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from app.schemas.base import Schema


def _as_texts(given: object) -> object:
    items = given if isinstance(given, list) else [given]
    return [str(item) if isinstance(item, int) else item for item in items]


Terms = Annotated[list[str], BeforeValidator(_as_texts), Field(max_length=10_000)]


class Selection(Schema):
    """Several values are separated by commas, or given by repeating the parameter."""

    by: Terms = Field([], examples=[["year,sex"]])
    """Dimensions to keep; the others are summed over. `year` and `scenario` are always kept."""
    age_groups: Terms = Field([], examples=[["0,20,65,80"]])
    """The first age of each group. The last group is open; younger ages are left out."""
    scenario: Terms = []
    year: Terms = []
    """Years, or ranges such as `2030-2040`."""
    region: Terms = []
    nationality: Terms = []
    sex: Terms = []
    age: Terms = []
    """Ages, or ranges such as `65-79` and `80-`."""
    include_base: bool = False
    """Add the base year, which has a population but no flows."""


class CountsSelection(Selection):
    counts: Terms = []
    """The counts to return. By default, all."""
