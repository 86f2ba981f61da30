"""The request and the response of a comparison."""

from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from app.schemas.base import Calculation, Schema, Text
from app.schemas.selection import Grouping, Terms


class Side(Schema):
    run: Text | None = None
    """By default, the run of the other side."""
    scenario: Text | None = None
    """Needed if the run has several."""


def _as_side(given: object) -> object:
    return {"run": given} if isinstance(given, str) else given


SideOrRun = Annotated[Side, BeforeValidator(_as_side, json_schema_input_type=Side | Text)]


class ComparisonRequest(Grouping):
    """A side is the id of a run, or a run and one of its scenarios."""

    first: SideOrRun
    second: SideOrRun
    year: Terms = []
    """Years, or ranges such as `2030-2040`. By default, all that both sides project."""
    region: Terms = []
    by: Terms = ["year"]
    """Dimensions to keep, such as `region,sex`. By default, all cells of a year are summed."""
    count: Text = "population"
    """The count to compare."""
    split: bool = True
    """Split the difference among its causes. Without that, any two runs can be compared."""

    @model_validator(mode="after")
    def _names_a_run(self) -> Self:
        if not (self.first.run or self.second.run):
            raise ValueError("Give a run in first, in second or in both")
        return self


class Comparison(Calculation):
    """`rows` has `first`, `second`, their `difference` (second less first), and its `parts`."""

    first: Side
    second: Side
    parts: list[str]
    """The columns of `rows` that sum to `difference`, such as `due_to_fertility`."""
