"""HEAD for every GET route. Among a route's methods, it would be an operation in the OpenAPI document."""

from collections.abc import AsyncIterator, Callable, Coroutine
from typing import Any

from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from fastapi.routing import APIRoute
from starlette.routing import Match
from starlette.types import Receive, Scope, Send


class RouteWithHead(APIRoute):
    """Answers HEAD as it does GET. The server leaves out the body, and a streamed one is never made."""

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        match, child_scope = super().matches(scope)
        return Match.FULL if match is Match.PARTIAL and self._is_head_of_get(scope) else match, child_scope

    async def handle(self, scope: Scope, receive: Receive, send: Send) -> None:
        await (self.app if self._is_head_of_get(scope) else super().handle)(scope, receive, send)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def without_a_stream(request: Request) -> Response:
            response = await handle(request)
            if request.method == "HEAD" and isinstance(response, StreamingResponse):
                response.body_iterator = _nothing()
            return response

        return without_a_stream

    def _is_head_of_get(self, scope: Scope) -> bool:
        return scope["method"] == "HEAD" and "GET" in (self.methods or ())


async def _nothing() -> AsyncIterator[bytes]:
    yield b""
