"""Where no key is set, only programs on this machine may call."""

from functools import lru_cache
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from ...errors import ForbiddenError
from ..handling.problems import problem_of


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class LoopbackOnly:
    """Without keys, any web page could post to this port, or read from it by rebinding its own name to it."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            headers = Headers(scope=scope)
            if foreign := _foreign_header(headers.get("host"), headers.get("origin")):
                detail = (
                    f"With no key set, a foreign {foreign} is refused. Call the server as localhost, "
                    "or set RANKFILL_API_KEY and RANKFILL_ADMIN_KEY."
                )
                return await problem_of(ForbiddenError(detail))(scope, receive, send)
        return await self._app(scope, receive, send)


@lru_cache(maxsize=32)
def _foreign_header(host: str | None, origin: str | None) -> str | None:
    port = _loopback_port(f"//{'localhost' if host is None else host}")
    if port is None:
        return "Host"
    return "Origin" if origin is not None and _loopback_port(origin) != port else None


def _loopback_port(url: str) -> int | None:
    """The port, 0 if it is left out, or None if the URL is not on this machine."""
    try:
        parts = urlsplit(url)
        return parts.port or 0 if parts.username is None and is_loopback(parts.hostname or "") else None
    except ValueError:
        return None
