"""Reading a request's body within the limits."""

import re
from codecs import BOM_UTF8
from collections.abc import Callable
from typing import Any

import pydantic_core
from fastapi import Request
from starlette.types import Message, Receive

from ...errors import InvalidInputError, TooLargeError
from ...limits import MAX_BATCH, MAX_JSON_VALUES

_SPLIT = f"Send at most {MAX_BATCH:,} entries at once, or import a file."
# A comma or an opening bracket outside strings, that many times over. It never backtracks.
_TOO_MANY_VALUES = re.compile(
    rb'(?>(?:"(?:[^"\\]++|\\.)*+"|[^",\[{]++)*+[,\[{]){%d}+' % (MAX_JSON_VALUES + 1), re.DOTALL
)


def limited(
    request: Request, limit: int, remedy: str, hold: Callable[[int], None] = lambda size: None
) -> Receive:
    """The request's `receive`, which raises once the body, declared or chunked, is over the limit."""
    received = 0

    def check(size: int) -> None:
        if size > limit:
            raise TooLargeError(f"The body is over the limit of {limit // 2**20:,} MiB. {remedy}")

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        size = len(message.get("body", b""))
        received += size
        check(received)
        hold(size)
        return message

    declared = request.headers.get("content-length", "")
    check(int(declared) if declared.isdecimal() else 0)
    return receive


class JsonRequest(Request):
    """A request whose body is JSON whatever its Content-Type says, since `curl -d` says it is a form."""

    _parsed: Any = None

    @classmethod
    async def read(cls, request: Request, hold: Callable[[int], None], limit: int) -> "JsonRequest":
        """`hold` is told the size of each piece, and may refuse it."""
        request.scope["headers"] = [pair for pair in request.scope["headers"] if pair[0] != b"content-type"]
        this = cls(request.scope, limited(request, limit, _SPLIT, hold))
        if body := await this.body():
            this._parsed = _parse(body)
        return this

    async def json(self) -> Any:
        return self._parsed


def _parse(body: bytes) -> Any:
    # Each value may turn out to be a fault, whose description takes a kilobyte.
    if (
        len(body) > MAX_JSON_VALUES
        and sum(map(body.count, (b",", b"[", b"{"))) > MAX_JSON_VALUES
        and _TOO_MANY_VALUES.match(body)
    ):
        raise TooLargeError(f"The body has more than {MAX_JSON_VALUES:,} values. {_SPLIT}")
    try:
        # Unlike the standard library's parser, this one bounds the nesting and takes only UTF-8.
        return pydantic_core.from_json(body.removeprefix(BOM_UTF8))
    except ValueError as error:
        raise InvalidInputError(f"The body is not valid JSON: {error}.") from None
