"""Lists that are asked for at once are made together, stage by stage.

A list's sums read about as much as a core's cache holds, and so drive out the interpreter's code and data. In
a cohort, only the first list pays to bring each stage back. Nobody waits for company: a cohort is whatever
arrived in one turn of the event loop.
"""

import asyncio
from collections.abc import Hashable
from contextvars import Context, copy_context
from typing import Any, NamedTuple

from ..serving.stages import Result, Stages, finish

# A larger cohort gains no more, and its members would take up the room for open requests.
_MOST_MEMBERS = 32


class _Member(NamedTuple):
    stages: Stages[Any]
    result: asyncio.Future[Any]
    context: Context  # for the request's id in the log


class Cohort:
    """For use on one event loop."""

    def __init__(self) -> None:
        self._members: dict[Hashable, _Member] = {}

    async def run(self, stages: Stages[Result], key: Hashable) -> Result:
        """Two with the same key never overlap, so the later one sees what the earlier has left."""
        if key in self._members or len(self._members) >= _MOST_MEMBERS:
            return finish(stages)
        loop = asyncio.get_running_loop()
        if not self._members:
            loop.call_soon(self._run_all)
        result: asyncio.Future[Result] = loop.create_future()
        self._members[key] = _Member(stages, result, copy_context())
        return await result

    def _run_all(self) -> None:
        members = [member for member in self._members.values() if not member.result.cancelled()]
        self._members = {}
        while members:
            members = [member for member in members if _advance(member)]


def _advance(member: _Member) -> bool:
    """Through one stage. Returns whether another follows."""
    try:
        member.context.run(next, member.stages)
    except StopIteration as end:
        member.result.set_result(end.value)
    except Exception as error:
        member.result.set_exception(error)
    else:
        return True
    return False
