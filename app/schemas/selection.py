"""Which part of a result is wanted, and how it is summed."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from app.schemas.base import Schema


def _as_texts(given: object) -> object:
    items = given if isinstance(given, list) else [given]
    return [_as_text(item) for item in items]


def _as_text(item: object) -> object:
    if isinstance(item, dict) and item and item.keys() <= {"first", "last"}:
        return f"{item.get('first', 0)}-{item.get('last', '')}"
    return str(item) if isinstance(item, int) else item


Terms = Annotated[list[str], BeforeValidator(_as_texts), Field(max_length=10_000)]


def split_at_commas(given: object) -> list[object]:
    items = given if isinstance(given, list) else [given]
    return [part for i in items for part in (i.split(",") if isinstance(i, str) else [i])]


def _as_levels(levels: list[float]) -> list[float]:
    if not all(0 < level < 1 for level in levels):
        raise ValueError("Quantiles must lie between 0 and 1, such as 0.1,0.5,0.9")
    return sorted(set(levels))


Quantiles = Annotated[
    list[float], Field(max_length=99), BeforeValidator(split_at_commas), AfterValidator(_as_levels)
]
"""Ascending levels, from a list or from text such as `0.1,0.5,0.9`."""


class Span(Schema):
    """Also takes the text of a filter, such as `5-59` or `65-`."""

    first: int
    last: int

    @model_validator(mode="before")
    @classmethod
    def _accept_text(cls, given: Any) -> Any:
        if isinstance(given, str) and (match := re.fullmatch(r" ?(\d{1,4})-(\d{0,4}) ?", given)):
            return {"first": match[1], "last": match[2]} if match[2] else {"first": match[1]}
        return given

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last < self.first:
            raise ValueError("last must not be below first")
        return self


class Filters(Schema):
    """Several values are separated by commas, or given by repeating the parameter."""

    scenario: Terms = []
    year: Terms = []
    """Years, or ranges such as `2030-2040`."""
    region: Terms = []


class Grouping(Schema):
    by: Terms = []
    """Dimensions to keep, such as `year,sex`. All others but `scenario` and `year` are summed."""
    age_groups: Terms = []
    """The first age of each group, such as `0,20,65,80`. Younger ages are left out."""
    nationality: Terms = []
    sex: Terms = []
    age: Terms = []
    """Ages, or ranges such as `65-79` and `80-`."""

    def selection(self, **fields: object) -> "Selection":
        """The selection that a request states, with some of its fields replaced."""
        stated = {name: value for name, value in self if name in Selection.model_fields}
        return Selection().model_copy(update=stated | fields)


class Selection(Grouping, Filters):
    include_base: bool = False
    """Add the base year, which has a population but no flows."""

    @staticmethod
    def of(filters: Filters) -> "Selection":
        """Every cell of the scenarios, years and regions that pass the filters."""
        return Selection(scenario=filters.scenario, year=filters.year, region=filters.region)


class CountsSelection(Selection):
    counts: Terms = []
    """The counts to return. By default, all."""
