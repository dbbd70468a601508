"""The log of a snapshot: all users' events and ratings, or a sample of the users' if there are very many."""

from collections.abc import Callable, Iterator

import numpy as np
from sqlalchemy import Connection

from rankfill._core.arrays import Integers, Mask
from rankfill._core.codes import DISMISS, RATING
from rankfill._core.data.actions import Actions, kinds_of

from ..db.scanning import Block
from ..events.types import type_names, types_in_use


class LogSample:
    def __init__(self, user_index: Integers, is_sampled: Mask, last_item_key: int) -> None:
        self._user_index, self._is_sampled = user_index, is_sampled
        self._types: tuple[str, ...] = ()
        self._columns: list[list[np.ndarray]] = [[np.zeros(0, np.int16)] for _ in range(5)]
        self.has_event = np.zeros(last_item_key + 1, np.bool_)
        """By item key."""
        self.events_left_out = 0

    def read_events(
        self, connection: Connection, blocks: Iterator[Block], progress: Callable[[int], None]
    ) -> None:
        self._types = tuple(sorted(types_in_use(connection) - {DISMISS}))
        kinds, done = kinds_of(type_names(connection), self._types), 0
        for block in blocks:
            self.has_event[block["item"]] = True
            self.events_left_out += len(block) - self._add(block, kinds.take(block["type"]))
            progress(done := done + len(block))

    def add_ratings(self, block: Block) -> None:
        self._add(block, np.full(len(block), RATING, np.int16))

    def actions(self, item_index: Integers, shape: tuple[int, int]) -> Actions:
        """It lets go of what it has gathered."""
        users, keys, kinds, values, times = (np.concatenate(self._columns.pop(0)) for _ in range(5))
        return Actions.of(users, item_index[keys], kinds, values, times, shape, self._types)

    def _add(self, block: Block, kinds: Integers) -> int:
        users = self._user_index.take(block["user"])
        kept = self._is_sampled.take(users)
        values, times = block["value"].astype(np.float32), block["time"].astype(np.int64)
        parts: tuple[np.ndarray, ...] = users, block["item"].astype(np.int32), kinds, values, times
        count = int(np.count_nonzero(kept))
        for column, part in zip(self._columns, parts, strict=True):
            column.append(part if count == len(block) else part[kept])
        return count
