"""How far the future may wander from the hypotheses of a component run."""

from pydantic import Field

from app.schemas.base import Schema


class Uncertainty(Schema):
    draws: int = Field(1000, ge=2)
    seed: int = Field(1, ge=0)
