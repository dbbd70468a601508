"""What is done to a path before it is routed."""

from urllib.parse import unquote_to_bytes

from starlette.types import ASGIApp, Receive, Scope, Send


class KeepEncodedSlashes:
    """Has routes matched against a path in which `/` and `%` within a segment are still encoded.

    The server decodes `%2F` before routing, which would split an id that holds a slash.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        raw_path = scope.get("raw_path") or b""
        if b"%" in raw_path:
            # Bytes that are not UTF-8 become surrogates, which no id may hold.
            segments = (
                unquote_to_bytes(part).decode(errors="surrogateescape") for part in raw_path.split(b"/")
            )
            scope["path"] = "/".join(part.replace("%", "%25").replace("/", "%2F") for part in segments)
        await self._app(scope, receive, send)


class UnderRootPath:
    """Routes a path with or without the root before it. Uvicorn's own option needs a proxy that strips it."""

    def __init__(self, app: ASGIApp, root: str) -> None:
        self._app, self._root = app, root

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            scope["root_path"] = self._root
            if scope["path"] == self._root:
                scope["path"] += "/"
        await self._app(scope, receive, send)
