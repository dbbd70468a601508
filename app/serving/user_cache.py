"""A memory of what has been worked out for the users seen lately."""

import threading
from operator import itemgetter
from typing import Generic, TypeVar

from cachetools import LRUCache

from ..store.live import UserVersion

Value = TypeVar("Value")

_REMEMBERED_RATINGS = 2_000_000
# The objects around a person's ratings take about as much room as this many of those.
_OVERHEAD = 100
# Their properties are held as text and as objects, so this many characters take the room of a rating.
_CHARACTERS_PER_RATING = 4


class UserCache(Generic[Value]):
    """An entry cannot be stale: its key holds the user's revision, which each request reads anew."""

    def __init__(self) -> None:
        self._entries: LRUCache[UserVersion, tuple[Value, int]] = LRUCache(_REMEMBERED_RATINGS, itemgetter(1))
        self._lock = threading.Lock()

    def get(self, user: UserVersion) -> Value | None:
        with self._lock:
            entry = self._entries.get(user)
        return None if entry is None else entry[0]

    def add(self, user: UserVersion, value: Value, ratings: int) -> None:
        ratings += len(user.properties or "") // _CHARACTERS_PER_RATING
        if ratings + _OVERHEAD <= _REMEMBERED_RATINGS:
            with self._lock:
                self._entries[user] = value, ratings + _OVERHEAD
