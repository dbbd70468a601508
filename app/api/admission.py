"""Which requests a server process takes on. The others are turned away at once, and cost it nothing."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Self

from ..errors import OverloadedError, UnavailableError
from ..limits import MAX_HELD_JSON_BYTES, MAX_OPEN_REQUESTS
from ..store.db.engines import LOCK_SECONDS

# Writes take turns in the database anyway. More would only keep threads and connections from the reads.
_WRITING_THREADS = 4


@dataclass
class _Lane:
    """Reads and writes each have one, so that writes which wait for a lock shut no read out."""

    name: str
    requests: int = 0
    json_bytes: int = 0


class Place:
    """One request's share of a lane, for the length of a `with` block."""

    def __init__(self, lane: _Lane) -> None:
        self._lane = lane
        self._json_bytes = 0

    def __enter__(self) -> Self:
        lane = self._lane
        if lane.requests >= MAX_OPEN_REQUESTS:
            raise OverloadedError(f"{lane.requests} {lane.name} are under way already. Retry shortly.")
        lane.requests += 1
        return self

    def __exit__(self, *_: object) -> None:
        self._lane.requests -= 1
        self._lane.json_bytes -= self._json_bytes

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
    tokens: float = math.inf
    counted_at: float = field(default_factory=time.monotonic)

    def spend(self) -> None:
        now = time.monotonic()
        self.tokens = min(self.tokens + (now - self.counted_at) * self.rate, max(self.rate, 1))
        self.counted_at = now
        if self.tokens < 1:
            raise OverloadedError(
                f"This key is over RANKFILL_RATE_LIMIT, {self.rate:g} requests a second. Slow down.",
                math.ceil((1 - self.tokens) / self.rate),
            )
        self.tokens -= 1


class Admission:
    """For use on one event loop."""

    def __init__(self, rate_limit: float | None) -> None:
        self._reads, self._writes = _Lane("reads"), _Lane("writes")
        self._allowances = {admin: _Allowance(rate_limit) for admin in (False, True)} if rate_limit else {}
        self._writing = asyncio.Semaphore(_WRITING_THREADS)

    def check_rate(self, *, admin: bool) -> None:
        """Each key has its own allowance, so a flood on one leaves the other working."""
        if self._allowances:
            self._allowances[admin].spend()

    def place(self, *, writes: bool) -> Place:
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
