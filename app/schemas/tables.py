"""Tables in requests.

A subclass of `TableInput` names its columns in `spec`. OpenAPI shows them as a Pydantic model of
one row, made from the same catalogue by which `app.tables.checking` checks whole columns.
"""

from functools import cache
from typing import Any, ClassVar, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    create_model,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from app.schemas.base import Calculation, Schema, Text
from app.tables.catalogue import COLUMNS, DIMENSIONS, Column
from app.tables.table import AgeDefinition, TableSpec

CELL = (*DIMENSIONS, "age_end")


class TableInput(Schema):
    """A stored dataset, a list of rows, or columns of equal length."""

    spec: ClassVar[TableSpec]

    dataset: Text | None = None
    """The id of an uploaded dataset."""
    rows: list[Any] | None = None
    """One object per cell."""
    columns: dict[str, list[Any]] | None = None
    """One list per column, under the names of a row."""
    age_definition: AgeDefinition | None = None
    """Age `reached` at the end of the step, at its `start`, or at the `event`."""

    @model_validator(mode="before")
    @classmethod
    def _accept_a_calculation(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        if "file" in given:
            raise ValueError("Only `cohorta run` reads files; upload this one to /v1/datasets")
        if "rows" in given and "notices" in given:
            beside_rows = Calculation.field_names - {"rows", "age_definition"}
            return {name: value for name, value in given.items() if name not in beside_rows}
        return given

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(source is not None for source in (self.dataset, self.rows, self.columns)) != 1:
            raise ValueError("A table needs exactly one of dataset, rows and columns")
        return self

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        schema = handler.resolve_ref_schema(handler(core_schema))
        row = row_model(f"{cls.__name__.removesuffix('Table')}Row", cls.spec)
        schema["properties"]["rows"]["anyOf"][0]["items"] = row.model_json_schema()
        return schema


@cache
def row_model(name: str, spec: TableSpec) -> type[BaseModel]:
    """The Pydantic model of one row of a table."""
    fields: dict[str, Any] = {
        column: _field(COLUMNS[column], required=column in spec.required) for column in spec.columns
    }
    return create_model(name, __config__=ConfigDict(allow_inf_nan=False), **fields)


def _field(column: Column, *, required: bool) -> tuple[Any, Any]:
    rules: dict[str, Any] = {"description": column.description}
    annotation: Any
    if column.type == "label":
        annotation = Literal[tuple(column.codes)] if column.codes else Text
    else:
        annotation = float if column.is_value else int
        rules |= {"ge": column.minimum, "le": column.maximum}
    if required:
        return annotation, Field(**rules)
    return annotation | None, Field(None, **rules)


class PopulationTable(TableInput):
    """People on 31 December, by completed age."""

    spec = TableSpec(required=("age", "population"), optional=CELL)


class DeathsTable(TableInput):
    """Counts of deaths."""

    spec = TableSpec(required=("age", "deaths"), optional=CELL)
