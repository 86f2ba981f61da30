"""The request of a run, whichever its method."""

from typing import Annotated

from pydantic import Field, TypeAdapter

from app.schemas.component import ComponentRequest

RunRequest = Annotated[ComponentRequest, Field(discriminator="method")]
RUN_REQUEST: TypeAdapter[RunRequest] = TypeAdapter(RunRequest)
