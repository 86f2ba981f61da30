"""What all requests and responses have in common."""

from typing import Annotated, Any, ClassVar, Generic, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from app.faults import Fault, Notice, Refusal
from app.schemas.validation import NO_OBJECT, UnknownField
from app.tables.catalogue import COLUMNS
from app.tables.cells import MAX_LABEL_LENGTH
from app.tables.table import AgeDefinition

Item = TypeVar("Item")


def _not_a_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("Input should be a number, not true or false")
    return value


def _number_as_text(label: object) -> object:
    return str(label) if type(label) is int else label


Numeric = BeforeValidator(_not_a_truth_value)
Text = Annotated[
    str, Field(min_length=1, max_length=MAX_LABEL_LENGTH, pattern=r"^[^\x00-\x1f\x7f]*$")
]
Region = Annotated[Text, BeforeValidator(_number_as_text)]
"""As in tables, a commune's number serves as its label."""
Year = Annotated[int, Field(ge=0, le=COLUMNS["year"].maximum), Numeric]
Age = Annotated[int, Field(ge=0, le=COLUMNS["age"].maximum), Numeric]
Row = dict[str, str | int | float | bool | None]


class Schema(BaseModel):
    """Unknown fields, NaN and infinities are errors. Attribute docstrings go into OpenAPI."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _tell_errors_the_fields(cls, given: Any) -> Any:
        """Pydantic's errors do not say which model they are about, and a hint needs its fields."""
        fields = cls.model_fields
        if isinstance(given, str | int | float | list):
            raise PydanticCustomError(NO_OBJECT, "Input should be an object", {"fields": [*fields]})
        if not isinstance(given, dict) or given.keys() <= fields.keys():
            return given
        return {k: v if k in fields else UnknownField(v, fields) for k, v in given.items()}


class Page(Schema, Generic[Item]):
    items: list[Item]
    next: str | None = None
    """The address of the next page, or null on the last. It also serves as `cursor`."""


class Calculation(Schema):
    """A calculator's response. It can be sent on, whole, wherever a table is expected."""

    field_names: ClassVar[set[str]] = {"notices"}

    rows: list[Row]
    age_definition: AgeDefinition | None = None
    """What `age` means in `rows`."""
    notices: list[Notice] = []

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        Calculation.field_names.update(cls.model_fields)


class Problem(Schema):
    """An error, after RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[Fault] = []
    """Each fault with its place, its value and, under `hint`, what to do about it."""

    @classmethod
    def of(cls, refusal: Refusal) -> "Problem":
        return cls(
            title=refusal.title, status=refusal.status, detail=str(refusal), errors=refusal.faults
        )
