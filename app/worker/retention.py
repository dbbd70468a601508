"""When old events are swept away."""

import time
from collections.abc import Iterator

from ..store.db.database import Database
from ..store.events.retention import expire_events

# Keeps a small store from being swept without pause.
SHORTEST_REST_SECONDS = 2
# Bounds how long an expired event waits for the next sweep.
_LONGEST_REST_SECONDS = 3600
# Between those bounds, sweeping takes about a hundredth of the time.
_REST_PER_SECOND_OF_WORK = 100


class Retention:
    """Sweeps take about a hundredth of the worker's time, so a small store is swept often."""

    def __init__(self, database: Database, days: float) -> None:
        self._database, self._days = database, days
        self._sweep: Iterator[int] | None = None
        self._worked = self._due = 0.0

    def step(self) -> bool:
        """Do a little of a sweep, if one is due. Returns whether more of it is left."""
        began = time.monotonic()
        if self._sweep is None:
            if began < self._due:
                return False
            self._sweep, self._worked = expire_events(self._database, self._days), 0.0
        ended = next(self._sweep, None) is None
        self._worked += time.monotonic() - began
        if ended:
            rest = min(_REST_PER_SECOND_OF_WORK * self._worked, _LONGEST_REST_SECONDS)
            self._sweep, self._due = None, time.monotonic() + max(rest, SHORTEST_REST_SECONDS)
        return not ended
