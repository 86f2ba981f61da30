"""What a user can say about a file where the file leaves it open."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictInt, field_validator

from app.tables.catalogue import COLUMNS
from app.tables.table import AgeDefinition

_Text = Annotated[str, Field(max_length=400)]
_Label = _Text | StrictInt
_Labels = _Label | Annotated[list[_Label], Field(min_length=1, max_length=5000)]
_Factor = Annotated[float, Field(ge=1, le=1e9, strict=True)]
_Dimension = Literal["scenario", "year", "region", "nationality", "sex", "age"]
_USES = ("year_of_birth", "measure", "value", "sum", "ignore")


class ReadOptions(BaseModel):
    """How to read a file. Headings and labels match in any case; `#3` is the third column."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    sheet: _Labels | None = None
    """The sheet of a workbook, by its name or its position from 1. Several sheets are stacked."""
    encoding: _Text | None = None
    """The encoding of a text file, such as `cp850` or `mac-roman`."""
    separator: Literal[",", ";", "\t", "|", " "] | None = None
    """What stands between the cells of a text table."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other of the two then groups thousands."""
    header_rows: list[Annotated[StrictInt, Field(ge=1)]] = Field([], max_length=10)
    """The lines that hold the headings."""
    columns: dict[_Text, _Text] = Field({}, max_length=500)
    """For a heading, one of Cohorta's columns, or: `year_of_birth`; `measure` for labels that say
    what each value is; `value`; `sum` to add up over it; `ignore`."""
    across: _Dimension | Literal["year_of_birth", "sum"] | None = None
    """The dimension whose labels head the columns of values, where they do not show it."""
    labels: dict[_Text, dict[_Text, _Label]] = Field({}, max_length=50)
    """For a heading or dimension, new labels for old. Counts that get the same label are added."""
    select: dict[_Text, _Labels] = Field({}, max_length=50)
    """For a heading or dimension, the labels to keep."""
    exclude: dict[_Text, _Labels] = Field({}, max_length=50)
    """For a heading or dimension, the labels to leave out."""
    constants: dict[_Dimension, _Label] = {}
    """The label of a dimension that the file lacks, such as its year."""
    measure: _Text | None = None
    """The column that the values go to, where the file does not name it."""
    region_level: Literal["country", "canton", "district", "commune"] | None = None
    """The regions to keep, where a column mixes several levels."""
    canton_codes: bool = False
    """Turn the names of cantons into their two-letter codes."""
    reference_day: Literal["01-01", "12-31"] | None = None
    """The day on which the population stands. That of 1 January goes to the year before."""
    age_definition: AgeDefinition | None = None
    """What `age` means in the file."""
    rates_per: _Factor | None = None
    """1000 if rates are per thousand, 100 if they are in percent."""
    counts_in: _Factor | None = None
    """1000 if counts are in thousands."""
    zero_marks: list[_Text] = Field([], max_length=20)
    """What stands for zero, such as `-`, or the empty text for empty cells."""
    find_subtotals: bool = True
    """If false, a region or category that equals the sum of others is kept like any other."""
    check_totals: bool = True
    """If false, cells that contradict the file's totals get a notice and are not refused."""

    @field_validator("columns")
    @classmethod
    def _are_known_uses(cls, columns: dict[str, str]) -> dict[str, str]:
        for use in columns.values():
            if use not in COLUMNS and use not in _USES:
                raise ValueError(f"{use!r} is none of {', '.join([*COLUMNS, *_USES])}")
        return columns

    @field_validator("measure")
    @classmethod
    def _is_a_column_of_values(cls, measure: str | None) -> str | None:
        names = [name for name, column in COLUMNS.items() if column.is_value]
        if measure is not None and measure not in names:
            raise ValueError(f"Input should be one of {', '.join(names)}")
        return measure
