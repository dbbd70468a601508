"""Posts that arrive while one commit is on its way to the disk share the next."""

import asyncio
import time
from collections import deque
from collections.abc import Sequence, Sized
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import accumulate, chain, pairwise
from operator import add
from typing import NamedTuple

from rankfill._core.arrays import Mask

from ..errors import BusyError, InvalidInputError, UnavailableError
from ..limits import MAX_BATCH, MAX_WAITING_ROWS
from ..store.db.database import Database
from ..store.db.state import Change, changing
from ..store.events.batch import Event, EventBatch
from ..store.events.types import types_in_use, with_types
from ..store.events.upsert import write_events
from ..store.ratings.batch import Rating, RatingBatch
from ..store.ratings.upsert import write_ratings

_LONGEST_WAIT_SECONDS = 0.005


class _Post(NamedTuple):
    ratings: list[Rating]
    events: list[Event]
    answer: asyncio.Future[int]

    @property
    def size(self) -> int:
        return len(self.ratings) + len(self.events)


class GroupCommit:
    """For use on one event loop. Nobody is answered before the commit, and a lone client never waits."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: deque[_Post] = deque()
        self._waiting_rows = 0
        self._draining: asyncio.Task[None] | None = None
        self._expected = 0
        self._all_back = asyncio.Event()
        # Its own thread, so that writes go on when slow reads have taken all the others.
        self._thread = ThreadPoolExecutor(1, "commit")

    async def write(self, ratings: list[Rating]) -> int:
        """Store all of the ratings or none. Returns how many lost to a later one."""
        return await self._post(ratings, [])

    async def write_events(self, events: list[Event]) -> int:
        """Store all of the events or none. Returns how many were repeats."""
        return await self._post([], events)

    def close(self) -> None:
        self._thread.shutdown()

    async def _post(self, ratings: list[Rating], events: list[Event]) -> int:
        post = _Post(ratings, events, asyncio.get_running_loop().create_future())
        if self._waiting_rows + post.size > MAX_WAITING_ROWS:
            raise BusyError(
                "Ratings and events are arriving faster than the database takes them. Retry shortly."
            )
        self._waiting.append(post)
        self._waiting_rows += post.size
        if len(self._waiting) >= self._expected:
            self._all_back.set()
        if self._draining is None or self._draining.done():
            self._draining = asyncio.create_task(self._drain())
        return await post.answer

    async def _drain(self) -> None:
        while self._waiting:
            group, began = self._next_group(), time.monotonic()
            commit = asyncio.get_running_loop().run_in_executor(self._thread, self._commit, group)
            await asyncio.wait([commit])
            if isinstance(commit.exception(), UnavailableError):
                # Or else each later group would wait out the same timeout, one after another.
                group += self._waiting
                self._waiting.clear()
                self._waiting_rows = 0
            for number, post in enumerate(group):
                if post.answer.cancelled():
                    continue
                outcome = commit.exception() or commit.result()[number]
                if isinstance(outcome, BaseException):
                    post.answer.set_exception(outcome)
                else:
                    post.answer.set_result(outcome)
            await self._await_return(len(group), min(time.monotonic() - began, _LONGEST_WAIT_SECONDS))

    async def _await_return(self, answered: int, seconds: float) -> None:
        """Let those just answered post again, for no longer than a commit of their own would take.

        Or else busy clients settle into two groups that take turns, and wait for the disk twice as often.
        """
        self._expected = len(self._waiting) + answered
        self._all_back.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._all_back.wait()

    def _next_group(self) -> list[_Post]:
        """Posts with no rated pair in common, so that each is answered just as if it had been alone."""
        group: list[_Post] = []
        pairs: set[tuple[str, str]] = set()
        size = 0
        while self._waiting and size < MAX_BATCH:
            theirs = {(rating.user, rating.item) for rating in self._waiting[0].ratings}
            if not pairs.isdisjoint(theirs):
                break
            pairs |= theirs
            group.append(self._waiting.popleft())
            size += group[-1].size
        self._waiting_rows -= size
        return group

    def _commit(self, group: list[_Post]) -> list[int | InvalidInputError]:
        ratings = [post.ratings for post in group]
        rating_batch = RatingBatch.of(chain.from_iterable(ratings))
        with changing(self._database) as change:
            superseded = write_ratings(change, rating_batch, posts=list(map(len, ratings)))
            refusals = _refusals(change, group)
            events = [[] if number in refusals else post.events for number, post in enumerate(group)]
            repeated = write_events(
                change, EventBatch.of(chain.from_iterable(events)), posts=list(map(len, events))
            )
        counts = map(add, _shares(superseded, ratings), _shares(repeated, events))
        return [refusals.get(number, count) for number, count in enumerate(counts)]


def _refusals(change: Change, group: list[_Post]) -> dict[int, InvalidInputError]:
    """A post that brings too many types of event must not fail the others."""
    refusals = {}
    if any(post.events for post in group):
        types = types_in_use(change.connection)
        for number, post in enumerate(group):
            try:
                types = with_types(types, {event.type for event in post.events})
            except InvalidInputError as error:
                refusals[number] = error
    return refusals


def _shares(marked: Mask, posts: Sequence[Sized]) -> list[int]:
    """How many of the marked rows each post has."""
    marks = marked.tolist()
    return [sum(marks[start:stop]) for start, stop in pairwise(accumulate(map(len, posts), initial=0))]
