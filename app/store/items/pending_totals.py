"""Spares an import from rewriting the same items' totals in each of its steps.

Popular items are in every chunk, and finding and updating them would take longer than writing the ratings.
So what a chunk adds to an item that an earlier chunk has rated is kept as a pending delta, in the same
transaction, and applied in one go at the end. Meanwhile an item's count may be too low. It is never
zero while the item has a rating, since every removal of ratings applies the deltas first.
"""

from collections.abc import Sequence
from itertools import repeat

import numpy as np
from sqlalchemy import ColumnElement, Connection, delete, insert, select

from rankfill._core.arrays import Floats, Integers

from ..db import tables
from ..db.import_tables import chunks
from ..db.sql import among, as_list, update_rows
from ..db.state import Change

KIND = "owed"
"""The deltas are the last chunk of their import, stored under this name. Whoever finishes it applies them."""
# Each chunk rewrites the pending totals, so past this many items they are applied.
MAX_PENDING_ITEMS = 50_000
# After that of any real chunk.
_POSITION = 2**31 - 1
# Items' keys kept between chunks. They spare look-ups, and take memory.
_MAX_REMEMBERED = 250_000

_items = tables.items.c
_TOTALS = select(_items.rating_count, _items.rating_sum).where(among(_items.key, "keys")).order_by(_items.key)


class PendingTotals:
    """For one importer's run of transactions. Drop it if one of them fails."""

    def __init__(self, import_id: int) -> None:
        self.import_id = import_id
        self._keys: dict[str, int] = {}
        self._revision = -1

    def keys_of(self, change: Change, ids: Sequence[str]) -> Integers:
        """The key of each item that is known to have a rating, and zero for the others."""
        if change.state.revision != self._revision:  # Someone else wrote, and may have deleted.
            self._keys.clear()
        return np.fromiter(map(self._keys.get, ids, repeat(0)), np.int64, len(ids))

    def record(self, change: Change, rated: dict[str, int], deltas: Floats) -> None:
        """Remember the keys of `rated`, and add rows of key, count and sum to the deltas."""
        if len(self._keys) < _MAX_REMEMBERED:
            self._keys |= rated
        if len(deltas):
            deltas = _collect(change.connection, chunks.c.import_id == self.import_id, deltas)
            if len(deltas) > MAX_PENDING_ITEMS:
                _apply(change, deltas)
            else:
                row = {"import_id": self.import_id, "position": _POSITION, "kind": KIND}
                change.connection.execute(insert(chunks), row | {"data": deltas.astype("<f8").tobytes()})
        self._revision = change.state.revision


def apply_pending_deltas(change: Change) -> None:
    """Bring every item's totals up to date."""
    _apply(change, _collect(change.connection, chunks.c.kind == KIND, np.empty((0, 3))))


def _collect(connection: Connection, whose: ColumnElement[bool], more: Floats) -> Floats:
    """Take deltas out of the store, and sum them with `more` to one row an item, in the order of the keys."""
    taken = connection.scalars(
        delete(chunks).where(whose, chunks.c.position == _POSITION).returning(chunks.c.data)
    )
    rows = np.vstack([more, *(np.frombuffer(data, "<f8").reshape(-1, 3) for data in taken)])
    keys, places = np.unique(rows[:, 0], return_inverse=True)
    return np.column_stack([keys, np.bincount(places, rows[:, 1]), np.bincount(places, rows[:, 2])])


def _apply(change: Change, deltas: Floats) -> None:
    if not len(deltas):
        return
    keys = deltas[:, 0].astype(np.int64)
    counts, sums = zip(
        *change.connection.execute(_TOTALS, {"keys": as_list(keys.tolist())}).all(), strict=True
    )
    columns = {
        "key": keys,
        "revision": np.full(len(keys), change.next_revision()),
        "rating_count": np.array(counts) + deltas[:, 1].astype(np.int64),
        "rating_sum": np.array(sums) + deltas[:, 2],
    }
    update_rows(change.connection, tables.items, columns)
