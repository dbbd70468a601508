"""Bringing weights from item to item up to date, at a cost that follows what has changed.

An item is *due* if it is new, or if its actions have grown or shrunk markedly since they were counted. The
weights from and to such items are counted again, and all the others stay.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from ...arrays import Integers, Mask
from ...kernels.entries import picked
from ...kernels.rows import Rows

Kind = TypeVar("Kind")

# Of an item's actions. A smaller share keeps the weights fresher, and makes more items due.
_MOST_DRIFT = 0.1
# Of all the actions. If the due items have more, it is hardly slower to count everything.
_MOST_DUE = 0.1
# Actions. A shorter log is counted whole in a second or two.
_SHORTEST_LOG = 500_000


@dataclass(frozen=True)
class Update:
    signals: Mapping[type, Any]  # the earlier fit's
    places: Integers  # for each of its items, the index today, or -1 if it has gone or shrunk
    is_due: Mask
    counts: Integers  # of each item's actions, when it was last due

    @classmethod
    def of(
        cls, signals: Mapping[type, Any], counted: Integers, item_rows: Integers, counts: Integers
    ) -> Self | None:
        """None if all should be counted afresh.

        `counted` is the earlier fit's `counts`, and `item_rows` has each item's index there, or -1.
        """
        if counts.sum() < _SHORTEST_LOG or not len(counted):
            return None
        before = np.where(item_rows < 0, 0, counted[item_rows])
        is_due = np.abs(counts - before) > _MOST_DRIFT * before
        # What has gone counts too, since it may have crowded others out of the strongest weights.
        if np.maximum(counts, before)[is_due].sum() + counted.sum() - before.sum() > _MOST_DUE * counts.sum():
            return None
        # An item that shrank starts afresh, since its weights may be the work of accounts that were erased.
        stays = np.flatnonzero((item_rows >= 0) & ~(is_due & (counts < before)))
        places = np.full(len(counted), -1, np.int32)
        places[item_rows[stays]] = stays
        return cls(signals, places, is_due, np.where(is_due, counts, before))

    def earlier(self, kind: type[Kind]) -> Kind:
        signal: Kind = self.signals[kind]
        return signal

    def renumber(self, rows: Rows, among: Mask | None = None) -> Rows:
        """Earlier weights by today's indices: all that remain, or only those `among` some items."""
        if not len(rows):
            return rows
        places = self.places if among is None else np.where(among[self.places], self.places, np.int32(-1))
        sources = np.flatnonzero(places >= 0)
        sources = sources[np.argsort(places[sources], kind="stable")]
        chosen, lengths = rows.to_scipy(len(rows))[sources], np.zeros(len(self.is_due), np.int64)
        lengths[places[sources]] = np.diff(chosen.indptr)
        moved = Rows(np.append(0, np.cumsum(lengths)), picked(places, chosen.indices), chosen.data)
        return _select(moved, moved.columns >= 0)

    def recount(self, rows: Rows, count: Callable[[Mask, Mask], Rows], most: int) -> Rows:
        """`count` gives the weights from some items to some others. A row keeps the `most` strongest."""
        kept, due, size = self.renumber(rows, ~self.is_due), self.is_due, len(self.is_due)
        if not due.any():
            return kept
        fresh = count(due, np.ones(size, np.bool_)).to_scipy(size) + count(~due, due).to_scipy(size)
        return _strongest(Rows.from_scipy(kept.to_scipy(size) + fresh), most)


def _strongest(rows: Rows, most: int) -> Rows:
    """Of positive weights, which are in the order of their bits."""
    lengths = np.diff(rows.starts)
    entries, lengths = np.flatnonzero(np.repeat(lengths > most, lengths)), lengths[lengths > most]
    owners = np.repeat(np.arange(len(lengths)), lengths)
    weakest_first = entries[np.argsort(owners << 32 | rows.values[entries].view(np.int32))]
    is_kept = np.ones(len(rows.values), np.bool_)
    is_kept[weakest_first] = np.cumsum(lengths)[owners] - np.arange(len(entries)) <= most
    return _select(rows, is_kept)


def _select(rows: Rows, is_kept: Mask) -> Rows:
    if not len(dropped := np.flatnonzero(~is_kept)):
        return rows
    return Rows(rows.starts - dropped.searchsorted(rows.starts), rows.columns[is_kept], rows.values[is_kept])
