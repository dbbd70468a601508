"""What is noted of every request: an id, a count, its time and, if asked for, a line in the log."""

import logging
import os
import re
from collections.abc import Awaitable
from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...logs import request_id
from ..metrics.requests import RequestMetrics

_HEADER = b"x-request-id"
_USABLE_ID = re.compile(rb"[\w.:;=+/@-]{1,128}")
# A caller can make up methods and paths without end, so neither becomes a label as it is.
_METHODS = frozenset(("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"))
_ABANDONED = 499

log = logging.getLogger("rankfill.requests")


class Observed:
    """Plain ASGI, since it is on the path of every request."""

    def __init__(self, app: ASGIApp, metrics: RequestMetrics, *, logged: bool) -> None:
        self._app, self._metrics, self._logged = app, metrics, logged

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, status, identifier = perf_counter(), _ABANDONED, _id_of(scope)
        # Never reset: the task ends with the request, and the server logs an exception after this returns.
        request_id.set(identifier.decode())

        def marking(message: Message) -> Awaitable[None]:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (_HEADER, identifier)]
            return send(message)

        try:
            return await self._app(scope, receive, marking)
        finally:
            self._note(scope, status, perf_counter() - started)

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in _METHODS else "other"
        # The template, since the path and the query hold ids, and whatever a caller put there by mistake.
        route = scope["route"].path_format if "route" in scope else "none"
        self._metrics.record(method, route, status, seconds)
        if self._logged:
            fields = {"method": method, "route": route, "status": status, "seconds": round(seconds, 6)}
            log.info("%s %s %d %.1f ms", method, route, status, 1000 * seconds, extra={"fields": fields})


def _id_of(scope: Scope) -> bytes:
    """The caller's or the proxy's, if it is safe to repeat in a header and a log."""
    for name, value in scope["headers"]:
        if name == _HEADER and _USABLE_ID.fullmatch(value):
            return bytes(value)
    return os.urandom(8).hex().encode()
