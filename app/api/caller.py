"""Who is calling a route."""

from typing import Annotated, NamedTuple

from fastapi import Depends, Request


class Caller(NamedTuple):
    is_admin: bool = False
    browser_user: str | None = None
    """The user whose token it sent, if it sent one in place of a key."""
    wants_no_body: bool = False
    """It sent HEAD."""


def caller_of(request: Request) -> Caller:
    caller: Caller = request.scope["caller"]
    return caller


async def _current_caller(request: Request) -> Caller:
    """A plain function would be sent to a thread."""
    return caller_of(request)


CurrentCaller = Annotated[Caller, Depends(_current_caller)]
