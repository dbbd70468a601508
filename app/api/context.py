"""What the routes of one server process share."""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, TypeVar

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool

from rankfill._app.api.admission import Admission
from rankfill._app.api.group_commit import GroupCommit
from rankfill._app.api.request_metrics import RequestMetrics
from rankfill._app.serving.answers import Answers
from rankfill._app.serving.replica import BehindError, Replica
from rankfill._app.settings import Settings
from rankfill._app.store.database import Database

Result = TypeVar("Result")

_SMALL_CATALOGUE = 20_000


class Context:
    def __init__(self, settings: Settings, database: Database) -> None:
        self.settings = settings
        self.database = database
        self.answers = Answers(database, Replica(database, shared=True))
        self._prompt_answers = Answers(database, self.answers.replica, wait=False)
        self.writer = GroupCommit(database)
        self.admission = Admission(settings.rate_limit)
        self.metrics = RequestMetrics()

    async def read(self, ask: Callable[[Answers], Result]) -> Result:
        """Make one list. Where that is quicker than handing it to a thread, it is done on the event loop.

        That is so with a small catalogue on SQLite, whose readers wait for neither a lock nor a network.
        Catching up with the store, which may mean loading a model, is always left to a thread.
        """
        latest = self.answers.replica.latest
        if self.database.path and latest and len(latest.view.item_keys) <= _SMALL_CATALOGUE:
            with suppress(BehindError):
                return ask(self._prompt_answers)
        return await run_in_threadpool(ask, self.answers)


def context_of(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


async def _current_context(request: Request) -> Context:
    """A plain function would be sent to a thread."""
    return context_of(request)


CurrentContext = Annotated[Context, Depends(_current_context)]
