"""Routes for whoever operates the service."""

from fastapi import APIRouter

from app import __version__
from app.schemas.base import Schema

router = APIRouter(tags=["Operations"])


class Health(Schema):
    status: str = "ok"
    version: str = __version__


@router.get("/health")
async def health() -> Health:
    """Answers as long as the process is alive."""
    return Health()
