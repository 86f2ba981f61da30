"""The request of a run, whichever its method."""

from typing import Annotated

from pydantic import Field, TypeAdapter

from app.schemas.component import ComponentRequest
from app.schemas.survival_ratio import SurvivalRatioRequest

RunRequest = Annotated[ComponentRequest | SurvivalRatioRequest, Field(discriminator="method")]
RUN_REQUEST: TypeAdapter[RunRequest] = TypeAdapter(RunRequest)
