"""Who is calling: an office with a key or, while no key exists, someone on this machine."""

import base64
import ipaddress
from dataclasses import dataclass
from urllib.parse import urlsplit

from fastapi import Request
from fastapi.concurrency import run_in_threadpool

from app.faults import Refusal
from app.settings import Settings
from app.storage import DEFAULT_OFFICE
from app.storage.keys import Keys
from app.storage.refusals import Forbidden

HOW_TO_OPEN = (
    "Make a key with `cohorta keys create --office NAME`, "
    "or set COHORTA_OPEN_TO_THE_NETWORK_WITHOUT_KEYS=true."
)


class Unauthorized(Refusal):
    status = 401
    title = "A valid key is needed"


@dataclass(frozen=True)
class Caller:
    office: str
    read_only: bool = False
    key_id: str | None = None


async def caller_of(request: Request) -> Caller:
    """Keys are looked up for every request, so that a revoked one fails at once, everywhere."""
    if not hasattr(request.state, "caller"):
        request.state.caller = await run_in_threadpool(_identify, request)
    return request.state.caller


def is_loopback(host: str) -> bool:
    """Whether a name or an address can only mean this machine."""
    address = _address(host)
    return host.lower() == "localhost" if address is None else address.is_loopback


def _identify(request: Request) -> Caller:
    keys = Keys(request.app.state.database)
    given = _key_of(request)
    if given and (key := keys.valid(given)):
        return Caller(key.office, key.read_only, key.id)
    if keys.exist():
        raise _unauthorized(request, given)
    _guard_open_service(request, request.app.state.settings)
    return Caller(DEFAULT_OFFICE)


def _key_of(request: Request) -> str | None:
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip()
    # A browser repeats a password by itself, also when another site makes it send a request.
    # So a key given as a password can only read.
    if scheme.lower() != "basic" or request.method != "GET":
        return None
    try:
        user, _, password = base64.b64decode(credentials).decode().partition(":")
    except ValueError:
        return None
    return (password or user).strip()


def _unauthorized(request: Request, given: str | None) -> Unauthorized:
    refusal = Unauthorized(
        "The key is unknown or was revoked." if given else "The request has no key.",
        hint="Send Authorization: Bearer KEY. In a browser, the key is the password.",
    )
    accepted = request.headers.get("accept", "")
    is_browsing = request.method == "GET" and ("text/html" in accepted or "image/" in accepted)
    refusal.headers["WWW-Authenticate"] = f'{"Basic" if is_browsing else "Bearer"} realm="Cohorta"'
    return refusal


def _guard_open_service(request: Request, settings: Settings) -> None:
    """Keep out other machines, and the web pages that a browser on this one has open."""
    to_network = settings.open_to_the_network_without_keys
    ends = (request.scope.get(end) for end in ("client", "server"))
    if not to_network and any(end and _is_remote(end[0]) for end in ends):
        raise Forbidden("Without keys, the service answers only its own machine.", hint=HOW_TO_OPEN)

    # A page can have its own name resolve to this machine. It cannot do that to an address.
    authority = request.headers.get("host", "").lower()
    host = _hostname(f"//{authority}")
    if not (is_loopback(host) or host in settings.allowed_hosts or (to_network and _address(host))):
        raise Forbidden(
            "Without keys, the service does not answer under this name.",
            hint="Call it as localhost, make a key, or list the name in COHORTA_ALLOWED_HOSTS.",
            field="Host",
            value=authority,
        )

    origin = request.headers.get("origin")
    if origin is not None and origin.lower().partition("://")[2] != authority:
        raise Forbidden(
            "Without keys, the service does not answer the pages of other sites.",
            field="Origin",
            value=origin,
        )


def _is_remote(host: str) -> bool:
    """The end of a Unix socket has no address, and is on this machine."""
    address = _address(host)
    return address is not None and not address.is_loopback


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def _hostname(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""
