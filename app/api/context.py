"""What the routes of one server process share."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, TypeVar

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool

from ..serving.answers import Answers
from ..serving.loop.ledger import Ledger
from ..serving.rendering import ListAnswer
from ..serving.replica import BehindError, Replica
from ..serving.requests import ListRequest
from ..serving.stages import finish
from ..settings import Settings
from ..store.db.database import Database
from ..warming import Warming
from .admission import Admission
from .cohort import Cohort
from .group_commit import GroupCommit
from .metrics.requests import RequestMetrics

Result = TypeVar("Result")

_SMALL_CATALOGUE = 20_000


class Context:
    def __init__(self, settings: Settings, database: Database, warming: Warming) -> None:
        self.settings = settings
        self.database = database
        self.warming = warming
        replica = Replica(database, shared=True)
        self.ledger = Ledger(database, replica, settings)
        self.answers = Answers(database, replica, self.ledger)
        self._prompt_answers = Answers(database, replica, self.ledger, wait=False)
        self._catching_up, self._cohort = asyncio.Lock(), Cohort()
        self.writer = GroupCommit(database)
        self.admission = Admission(settings.rate_limit)
        self.metrics = RequestMetrics()

    async def make_list(self, request: ListRequest) -> ListAnswer:
        """As `read` would, but on the event loop it is made along with the others that are waiting."""
        if self._is_quick():
            # A user's list in a placement heeds the one before it.
            key = request.user if request.options.placement and request.user else object()
            with suppress(BehindError):
                return await self._cohort.run(self._prompt_answers.list_in_stages(request), key)
        return await self.read(lambda answers: finish(answers.list_in_stages(request)))

    async def read(self, ask: Callable[[Answers], Result]) -> Result:
        """Ask one thing. Where that is quicker than handing it to a thread, it is done on the event loop.

        That is so with a small catalogue on SQLite, whose readers wait for neither a lock nor a network.
        Catching up with more than a few events, which may mean loading a model, is left to a thread. One
        request does that while the others wait, since a crowd of threads would only fight over the GIL.
        """
        if not self._is_quick():
            return await run_in_threadpool(ask, self.answers)
        with suppress(BehindError):
            return ask(self._prompt_answers)
        async with self._catching_up:
            with suppress(BehindError):
                return ask(self._prompt_answers)
            return await run_in_threadpool(ask, self.answers)

    def _is_quick(self) -> bool:
        latest = self.answers.replica.latest
        is_small = latest is not None and len(latest.view.item_keys) <= _SMALL_CATALOGUE
        return bool(self.database.path and self.warming.is_done and is_small)


def context_of(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


async def _current_context(request: Request) -> Context:
    """A plain function would be sent to a thread."""
    return context_of(request)


CurrentContext = Annotated[Context, Depends(_current_context)]
