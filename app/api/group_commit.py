"""Posts that arrive while one commit is on its way to the disk share the next."""

import asyncio
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

from ..errors import BusyError, UnavailableError
from ..limits import MAX_BATCH, MAX_WAITING_RATINGS
from ..store.db.database import Database
from ..store.db.state import changing
from ..store.ratings.batch import Rating, RatingBatch
from ..store.ratings.upsert import write_ratings

_LONGEST_WAIT_SECONDS = 0.005


class _Post(NamedTuple):
    ratings: list[Rating]
    superseded: asyncio.Future[int]


class GroupCommit:
    """For use on one event loop. Nobody is answered before the commit, and a lone client never waits."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: deque[_Post] = deque()
        self._waiting_ratings = 0
        self._draining: asyncio.Task[None] | None = None
        self._expected = 0
        self._all_back = asyncio.Event()
        # Its own thread, so that writes go on when slow reads have taken all the others.
        self._thread = ThreadPoolExecutor(1, "commit")

    async def write(self, ratings: list[Rating]) -> int:
        """Store all of the ratings or none. Returns how many lost to a later one."""
        if self._waiting_ratings + len(ratings) > MAX_WAITING_RATINGS:
            raise BusyError("Ratings are arriving faster than the database takes them. Retry shortly.")
        post = _Post(ratings, asyncio.get_running_loop().create_future())
        self._waiting.append(post)
        self._waiting_ratings += len(ratings)
        if len(self._waiting) >= self._expected:
            self._all_back.set()
        if self._draining is None or self._draining.done():
            self._draining = asyncio.create_task(self._drain())
        return await post.superseded

    def close(self) -> None:
        self._thread.shutdown()

    async def _drain(self) -> None:
        while self._waiting:
            group, began = self._next_group(), time.monotonic()
            commit = asyncio.get_running_loop().run_in_executor(self._thread, self._commit, group)
            await asyncio.wait([commit])
            if isinstance(commit.exception(), UnavailableError):
                # Or else each later group would wait out the same timeout, one after another.
                group += self._waiting
                self._waiting.clear()
                self._waiting_ratings = 0
            for number, post in enumerate(group):
                if post.superseded.cancelled():
                    continue
                if error := commit.exception():
                    post.superseded.set_exception(error)
                else:
                    post.superseded.set_result(commit.result()[number])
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
        """Posts with no pair in common, so that each is answered just as if it had been alone."""
        group: list[_Post] = []
        pairs: set[tuple[str, str]] = set()
        while self._waiting and len(pairs) < MAX_BATCH:
            theirs = {(rating.user, rating.item) for rating in self._waiting[0].ratings}
            if not pairs.isdisjoint(theirs):
                break
            pairs |= theirs
            group.append(self._waiting.popleft())
            self._waiting_ratings -= len(group[-1].ratings)
        return group

    def _commit(self, group: list[_Post]) -> list[int]:
        batch = RatingBatch.of(chain.from_iterable(post.ratings for post in group))
        with changing(self._database) as change:
            superseded = write_ratings(change, batch).tolist()
        bounds = accumulate((len(post.ratings) for post in group), initial=0)
        return [sum(superseded[start:stop]) for start, stop in pairwise(bounds)]
