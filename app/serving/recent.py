"""A memory of what has been worked out for the users seen lately."""

import threading
from collections import OrderedDict
from typing import Generic, TypeVar

from rankfill._app.store.live import User

Value = TypeVar("Value")

_REMEMBERED_RATINGS = 2_000_000
# The objects around a person's ratings take about as much room as this many of those.
_OVERHEAD = 100


class Recent(Generic[Value]):
    """An entry cannot be stale: its key holds the user's revision, which each request reads anew."""

    def __init__(self) -> None:
        self._entries: OrderedDict[User, tuple[Value, int]] = OrderedDict()
        self._size = 0
        self._lock = threading.Lock()

    def get(self, user: User) -> Value | None:
        with self._lock:
            if (entry := self._entries.get(user)) is None:
                return None
            self._entries.move_to_end(user)
            return entry[0]

    def add(self, user: User, value: Value, ratings: int) -> None:
        with self._lock:
            if user not in self._entries:
                self._entries[user] = value, ratings + _OVERHEAD
                self._size += ratings + _OVERHEAD
            while self._size > _REMEMBERED_RATINGS:
                _, (_, size) = self._entries.popitem(last=False)
                self._size -= size
