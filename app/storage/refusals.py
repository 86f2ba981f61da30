"""Refusals that come from the state of the service, not from what a request holds."""

from typing import Any

from app.faults import Refusal

RETRY_SECONDS = 5


class Forbidden(Refusal):
    status = 403
    title = "Not allowed"


class _Passing(Refusal):
    """The same request may succeed later."""

    def __init__(self, message: str, **details: Any) -> None:
        super().__init__(message, **details)
        self.headers["Retry-After"] = str(RETRY_SECONDS)


class QueueFull(_Passing):
    status = 429
    title = "Too many runs are waiting"


class Unavailable(_Passing):
    status = 503
    title = "The service is unavailable"
