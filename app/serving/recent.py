"""The person that an answer is for, and a memory of those seen lately."""

import threading
from collections import OrderedDict
from typing import NamedTuple

from rankfill._app.store.live import User
from rankfill._core.recommender import Person

_REMEMBERED_RATINGS = 2_000_000
# The objects around a person's ratings take about as much room as this many of those.
_OVERHEAD = 100


class Asker(NamedTuple):
    person: Person
    basis: str | None
    """None if the model can say nothing about them."""


class RecentAskers:
    """Saves reading and folding in the ratings of a user who has not changed since their last request.

    An entry cannot be stale: its key holds the user's revision, which each request reads from the store.
    """

    def __init__(self) -> None:
        self._askers: OrderedDict[User, Asker] = OrderedDict()
        self._size = 0
        self._lock = threading.Lock()

    def get(self, user: User) -> Asker | None:
        with self._lock:
            if (asker := self._askers.get(user)) is not None:
                self._askers.move_to_end(user)
            return asker

    def add(self, user: User, asker: Asker) -> None:
        with self._lock:
            if user not in self._askers:
                self._askers[user] = asker
                self._size += _size(asker)
            while self._size > _REMEMBERED_RATINGS:
                self._size -= _size(self._askers.popitem(last=False)[1])


def _size(asker: Asker) -> int:
    return len(asker.person.items) + _OVERHEAD
