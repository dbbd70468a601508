"""The lists and impressions that this process has yet to write. It never makes a request wait."""

import threading
import time
from collections import Counter, deque
from collections.abc import Collection, Sequence
from itertools import islice
from typing import NamedTuple

from rankfill._core.feedback.entries import ENTRY

from ...store.lists.reading import LISTS_REMEMBERED
from ...store.lists.recording import Impression
from ...store.lists.rows import ShownList

# Each kind may hold this many items. A list counts for a few more than it has, for the row around them.
_ROOM = 2_000_000
_OVERHEAD = 40
# More in one transaction would hold the lists' lock for too long.
_WRITTEN_AT_ONCE = 200_000
# One browser's share of the room for impressions. A page needs a hundredth of this.
_ROOM_FOR_A_BROWSER = 20_000


class Waiting(NamedTuple):
    since: float
    size: int
    value: ShownList | Impression


class Buffer:
    """Any thread may add and look. One at a time may take."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._queues: dict[str, deque[Waiting]] = {"lists": deque(), "impressions": deque()}
        self._sizes: Counter[str] = Counter()
        self._by_user: dict[tuple[str | None, int], deque[ShownList]] = {}
        self._owners: dict[int, str | None] = {}
        self._sizes_by_browser: Counter[str | None] = Counter()
        self._dropped: Counter[str] = Counter()

    def __bool__(self) -> bool:
        return any(self._queues.values())

    def add_list(self, shown: ShownList) -> bool:
        """Returns whether there was room."""
        with self._lock:
            if (
                has_room := self._add("lists", shown, len(shown.packed) // ENTRY.itemsize)
            ) and shown.user_id is not None:
                theirs = self._by_user.setdefault(
                    (shown.user_id, shown.placement), deque(maxlen=LISTS_REMEMBERED)
                )
                if theirs and not theirs[-1].is_informative:
                    theirs.pop()
                theirs.append(shown)
            return has_room

    def add_impression(self, impression: Impression, since: float | None = None) -> None:
        with self._lock:
            self._add("impressions", impression, len(impression.item_keys or ()), since)

    def lists_of(self, user: str, placement: int) -> list[ShownList]:
        with self._lock:
            return list(self._by_user.get((user, placement), ()))

    def owners_of(self, ids: Collection[int]) -> dict[int, str | None]:
        """The user of each of these lists that is here."""
        with self._lock:
            return {each: self._owners[each] for each in ids if each in self._owners}

    def has_room_for(self, browser_user: str) -> bool:
        """For further impressions. No one browser may crowd out the others'."""
        return self._sizes_by_browser[browser_user] < _ROOM_FOR_A_BROWSER

    def count(self, kind: str) -> int:
        return len(self._queues[kind])

    def seconds_waited(self) -> float:
        """By the oldest list."""
        with self._lock:
            return time.monotonic() - lists[0].since if (lists := self._queues["lists"]) else 0.0

    def oldest(self, kind: str) -> list[Waiting]:
        """As many as one transaction should take. They stay until they are `remove`d."""
        with self._lock:
            size = 0
            return [
                each for each in islice(self._queues[kind], _WRITTEN_AT_ONCE // _OVERHEAD)
                if (size := size + each.size) <= _WRITTEN_AT_ONCE
            ]  # fmt: skip

    def remove(self, kind: str, oldest: Sequence[Waiting], *, dropped: bool = False) -> None:
        with self._lock:
            if dropped:
                self._dropped[kind] += len(oldest)
            for _, size, value in oldest:
                self._queues[kind].popleft()
                self._sizes[kind] -= size
                if isinstance(value, Impression):
                    self._sizes_by_browser[value.user] -= size
                    if not self._sizes_by_browser[value.user]:
                        del self._sizes_by_browser[value.user]
                    continue
                self._owners.pop(value.id, None)
                if theirs := self._by_user.get(key := (value.user_id, value.placement)):
                    if theirs[0] is value:
                        theirs.popleft()
                    if not theirs:
                        del self._by_user[key]

    def drop_older_than(self, seconds: float) -> None:
        before = time.monotonic() - seconds
        for kind, queue in self._queues.items():
            while queue and queue[0].since < before:
                self.remove(kind, [queue[0]], dropped=True)

    def take_dropped(self) -> Counter[str]:
        """How many of each kind were dropped since the last call."""
        with self._lock:
            dropped, self._dropped = self._dropped, Counter()
        return dropped

    def _add(self, kind: str, value: ShownList | Impression, items: int, since: float | None = None) -> bool:
        if self._sizes[kind] + (size := items + _OVERHEAD) > _ROOM:
            self._dropped[kind] += 1
            return False
        self._sizes[kind] += size
        if isinstance(value, Impression):
            self._sizes_by_browser[value.user] += size
        else:
            self._owners[value.id] = value.user_id
        self._queues[kind].append(Waiting(since or time.monotonic(), size, value))
        return True
