"""Routes for whoever operates the service. They need no key, and show nothing of any office."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from app import __version__
from app.api.errors import PROBLEM_RESPONSES
from app.schemas.base import Schema
from app.storage.refusals import Unavailable

router = APIRouter(tags=["Operations"])


class Health(Schema):
    status: str = "ok"
    version: str = __version__


@router.get("/health")
async def health() -> Health:
    """Answers as long as the process is alive."""
    return Health()


@router.get("/ready", responses={503: PROBLEM_RESPONSES[503]})
def ready(http: Request) -> Health:
    """Answers 200 if the database does, and the service is not shutting down."""
    if http.app.state.stopping.is_set():
        raise Unavailable("The service is shutting down.")
    http.app.state.database.check()
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(http: Request) -> Response:
    """Metrics for Prometheus."""
    content = generate_latest(http.app.state.metrics.registry)
    return Response(content, media_type=CONTENT_TYPE_LATEST)
