"""Which requests a server process takes on. The others are turned away at once, and cost it nothing."""

import asyncio
import math
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Self

from cachetools import LRUCache

from ..errors import OverloadedError, UnavailableError
from ..limits import MAX_HELD_JSON_BYTES, MAX_OPEN_REQUESTS, MAX_TOKEN_RATE
from ..store.db.engines import LOCK_SECONDS
from .caller import Caller

# Writes take turns in the database anyway. More would only keep threads and connections from the reads.
_WRITING_THREADS = 4
# So that one user's slow uploads cannot fill the browsers' lane.
_OPEN_FOR_ONE_BROWSER = 16
# A user who is forgotten starts with a full allowance, which is what they would have after a second anyway.
_BROWSERS_REMEMBERED = 50_000


@dataclass
class _Lane:
    """Reads, writes and browsers each have one, so that none of them can shut another out."""

    name: str
    requests: int = 0
    json_bytes: int = 0
    by_user: Counter[str] = field(default_factory=Counter)


class Place:
    """One request's share of a lane, for the length of a `with` block."""

    def __init__(self, lane: _Lane, user: str | None = None) -> None:
        self._lane, self._user = lane, user
        self._json_bytes = 0

    def __enter__(self) -> Self:
        lane = self._lane
        if lane.requests >= MAX_OPEN_REQUESTS:
            raise OverloadedError(f"{lane.requests} {lane.name} are under way already. Retry shortly.")
        if self._user is not None:
            if lane.by_user[self._user] >= _OPEN_FOR_ONE_BROWSER:
                raise OverloadedError("This user has too many requests under way. Retry shortly.")
            lane.by_user[self._user] += 1
        lane.requests += 1
        return self

    def __exit__(self, *_: object) -> None:
        self._lane.requests -= 1
        self._lane.json_bytes -= self._json_bytes
        if self._user is not None:
            self._lane.by_user[self._user] -= 1
            if not self._lane.by_user[self._user]:
                del self._lane.by_user[self._user]

    def hold(self, json_bytes: int) -> None:
        """Make room for one more piece of the body."""
        if self._lane.json_bytes + json_bytes > MAX_HELD_JSON_BYTES:
            raise OverloadedError("Too many large bodies are under way already. Retry shortly.")
        self._lane.json_bytes += json_bytes
        self._json_bytes += json_bytes


@dataclass
class _Allowance:
    """A token bucket that holds one second's requests."""

    rate: float
    limit: str = "This key is over RANKFILL_RATE_LIMIT"
    tokens: float = math.inf
    counted_at: float = field(default_factory=time.monotonic)

    def spend(self) -> None:
        now = time.monotonic()
        self.tokens = min(self.tokens + (now - self.counted_at) * self.rate, max(self.rate, 1))
        self.counted_at = now
        if self.tokens < 1:
            raise OverloadedError(
                f"{self.limit}, {self.rate:g} requests a second. Slow down.",
                math.ceil((1 - self.tokens) / self.rate),
            )
        self.tokens -= 1


class Admission:
    """For use on one event loop."""

    def __init__(self, rate_limit: float | None) -> None:
        self._reads, self._writes = _Lane("reads"), _Lane("writes")
        self._allowances = {admin: _Allowance(rate_limit) for admin in (False, True)} if rate_limit else {}
        self._browsers, self._browser_rate = (
            _Lane("browsers' requests"),
            min(rate_limit or math.inf, MAX_TOKEN_RATE),
        )
        self._user_allowances: LRUCache[str, _Allowance] = LRUCache(_BROWSERS_REMEMBERED)
        self._writing = asyncio.Semaphore(_WRITING_THREADS)

    def check_rate(self, caller: Caller) -> None:
        """Each key and each browser's user has an allowance, so a flood on one leaves the others working."""
        if (user := caller.browser_user) is not None:
            fresh = _Allowance(self._browser_rate, "This user is over the limit for browsers")
            self._user_allowances.setdefault(user, fresh).spend()
        elif self._allowances:
            self._allowances[caller.is_admin].spend()

    def place(self, caller: Caller, *, writes: bool) -> Place:
        if caller.browser_user is not None:
            return Place(self._browsers, caller.browser_user)
        return Place(self._writes if writes else self._reads)

    @asynccontextmanager
    async def turn_to_write(self) -> AsyncIterator[None]:
        """For a write that is about to take a thread."""
        try:
            await asyncio.wait_for(self._writing.acquire(), LOCK_SECONDS)
        except TimeoutError:
            raise UnavailableError(
                f"The database has been busy with other writes for {LOCK_SECONDS} seconds. Try again."
            ) from None
        try:
            yield
        finally:
            self._writing.release()
