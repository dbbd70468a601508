"""Spares an import from rewriting the same items' totals in each of its steps.

Popular items are in every chunk, and finding and updating them would take longer than writing the ratings.
So what a chunk adds to an item that an earlier chunk has rated is noted as owed, in the same transaction, and
paid in one go at the end. Meanwhile an item's count may be too low. It is never zero while the item has a
rating, since every removal of ratings pays the debts first.
"""

from collections.abc import Sequence
from itertools import repeat

import numpy as np
from sqlalchemy import ColumnElement, Connection, delete, insert, select

from rankfill._app.store import tables
from rankfill._app.store.import_tables import chunks
from rankfill._app.store.sql import among, as_list, update_rows
from rankfill._app.store.state import Change
from rankfill._core.arrays import Floats, Integers

KIND = "owed"
"""The debts are a chunk of their import, and its last. So whoever finishes the import pays them."""
MAX_OWED_ITEMS = 50_000
_POSITION = 2**31 - 1
_MAX_REMEMBERED = 250_000

_items = tables.items.c
_TOTALS = select(_items.rating_count, _items.rating_sum).where(among(_items.key, "keys")).order_by(_items.key)


class ItemLedger:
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

    def record(self, change: Change, rated: dict[str, int], owed: Floats) -> None:
        """Remember the keys of `rated`, and add rows of key, count and sum to the debts."""
        if len(self._keys) < _MAX_REMEMBERED:
            self._keys |= rated
        if len(owed):
            owed = _collect(change.connection, chunks.c.import_id == self.import_id, owed)
            if len(owed) > MAX_OWED_ITEMS:
                _pay(change, owed)
            else:
                row = {"import_id": self.import_id, "position": _POSITION, "kind": KIND}
                change.connection.execute(insert(chunks), row | {"data": owed.astype("<f8").tobytes()})
        self._revision = change.state.revision


def pay_debts(change: Change) -> None:
    """Bring every item's totals up to date."""
    _pay(change, _collect(change.connection, chunks.c.kind == KIND, np.empty((0, 3))))


def _collect(connection: Connection, whose: ColumnElement[bool], more: Floats) -> Floats:
    """Take debts out of the store, and sum them with `more` to one row an item, in the order of the keys."""
    taken = connection.scalars(
        delete(chunks).where(whose, chunks.c.position == _POSITION).returning(chunks.c.data)
    )
    rows = np.vstack([more, *(np.frombuffer(data, "<f8").reshape(-1, 3) for data in taken)])
    keys, places = np.unique(rows[:, 0], return_inverse=True)
    return np.column_stack([keys, np.bincount(places, rows[:, 1]), np.bincount(places, rows[:, 2])])


def _pay(change: Change, owed: Floats) -> None:
    if not len(owed):
        return
    keys = owed[:, 0].astype(np.int64)
    counts, sums = zip(
        *change.connection.execute(_TOTALS, {"keys": as_list(keys.tolist())}).all(), strict=True
    )
    columns = {
        "key": keys,
        "revision": np.full(len(keys), change.next_revision()),
        "rating_count": np.array(counts) + owed[:, 1].astype(np.int64),
        "rating_sum": np.array(sums) + owed[:, 2],
    }
    update_rows(change.connection, tables.items, columns)
