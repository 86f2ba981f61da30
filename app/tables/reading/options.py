"""What a user can say about a file where the file leaves it open."""

from pydantic import BaseModel, ConfigDict

from app.tables.table import AgeDefinition


class ReadOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    age_definition: AgeDefinition | None = None
    """What `age` means in the file."""
