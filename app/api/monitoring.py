"""An id, a line in the log and a count for every request; and the metrics of the service."""

import logging
import re
import time
import uuid
from collections.abc import Iterator
from http import HTTPMethod
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import logs
from app.api.errors import problem_response
from app.schemas.runs import INTERNAL_ERROR, Status
from app.storage.database import Database
from app.storage.holders import census
from app.storage.models import now
from app.storage.refusals import Unavailable

_PROBES = ("/health", "/ready", "/metrics")
_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
log = logging.getLogger(__name__)


class Metrics(Collector):
    """Requests are counted by process. Runs are counted in the database, for all processes."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.registry = registry = CollectorRegistry()
        labels = ["method", "route"]
        self.requests = Counter(
            "cohorta_http_requests", "Requests answered.", [*labels, "status"], registry=registry
        )
        self.seconds = Histogram(
            "cohorta_http_request_duration_seconds",
            "Time until the last byte of the answer.",
            labels,
            buckets=_BUCKETS,
            registry=registry,
        )
        ProcessCollector(registry=registry)
        registry.register(self)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            counted = census(self._database)
        except Unavailable:
            counted = None
        yield GaugeMetricFamily("cohorta_database_up", "1 if it answers.", counted is not None)
        if counted is None:
            return
        runs = GaugeMetricFamily("cohorta_runs", "Stored runs.", labels=["status"])
        for status in get_args(Status):
            runs.add_metric([status], counted.runs.get(status, 0))
        yield runs
        age = (now() - counted.oldest_queued).total_seconds() if counted.oldest_queued else 0
        yield GaugeMetricFamily("cohorta_oldest_queued_run_seconds", "Its age, or 0.", age)
        yield GaugeMetricFamily("cohorta_processes", "Services and workers.", counted.processes)


class Monitoring:
    """ASGI middleware. It also answers for the errors that nothing else has caught."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if re.fullmatch(r"[\w.-]{1,64}", given, re.ASCII) else uuid.uuid4().hex
        logs.request_id.set(request_id)
        started, status = time.monotonic(), None

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers["X-Request-ID"] = request_id
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except Exception:
            if status is None:
                # The server is about to drop the connection, so the client must not reuse it.
                response = problem_response(INTERNAL_ERROR, {"Connection": "close"})
                await response(scope, receive, send_with_id)
            # The server logs it. If a download had begun, it also breaks the connection, so that
            # the client cannot take a part for the whole.
            status = 500
            raise
        finally:
            _record(scope, status or 500, time.monotonic() - started)


def _record(scope: Scope, status: int, seconds: float) -> None:
    """Only the route's pattern is kept: a path or a query may hold anything."""
    route = getattr(scope.get("route"), "path", "other")
    method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
    metrics: Metrics = scope["app"].state.metrics
    metrics.requests.labels(method, route, status).inc()
    metrics.seconds.labels(method, route).observe(seconds)
    facts = {"method": method, "route": route, "status": status, "seconds": round(seconds, 4)}
    if caller := scope.get("state", {}).get("caller"):
        facts |= {"office": caller.office, "key_id": caller.key_id}
    is_routine = route in _PROBES and status == 200
    log.log(logging.DEBUG if is_routine else logging.INFO, "Request", extra=facts)
