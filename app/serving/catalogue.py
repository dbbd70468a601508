"""This process's copy of the items, which catches up with the store by reading only the rows that changed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rankfill._core.data.groups import NO_GROUP

from ..store.live import ItemRow
from .filters import PropertyColumns


class Delta(NamedTuple):
    rated: list[int]
    """The keys whose ratings changed."""
    relisted: bool
    """An item came, went, changed its group, or was hidden or shown."""


class Catalogue:
    """Lists and arrays are indexed by item key. One thread at a time may update, while any number read.

    A request that began before a deletion may still name the item, so its id stays in `ids`.
    """

    def __init__(self) -> None:
        self.revision = 0
        self.key_of: dict[str, int] = {}
        self.ids: list[str] = []
        self.titles: list[str | None] = []
        self.exists = np.zeros(0, np.bool_)
        self.visible = np.zeros(0, np.bool_)
        self.described = np.zeros(0, np.bool_)
        self.rating_counts = np.zeros(0, np.int64)
        self.rating_sums = np.zeros(0, np.float64)
        self.groups = np.zeros(0, np.int32)
        """A number for each item's group, or NO_GROUP."""
        self._group_numbers: dict[str, int] = {}
        self.columns = PropertyColumns()

    def update(self, rows: Sequence[ItemRow], revision: int, last_key: int) -> Delta:
        self._grow(last_key + 1)
        self.columns.update(((row.key, row.tags, row.properties) for row in rows), last_key + 1)
        rated, relisted = [], False
        for row in rows:
            key, exists = row.key, row.id is not None
            visible = exists and not row.hidden
            relisted = relisted or (exists, visible) != (self.exists[key], self.visible[key])
            numbers = self._group_numbers
            group = numbers.setdefault(row.group, len(numbers)) if row.group and exists else NO_GROUP
            relisted, self.groups[key] = relisted or group != self.groups[key], group
            if (row.rating_count, row.rating_sum) != (self.rating_counts[key], self.rating_sums[key]):
                rated.append(key)
            self.exists[key], self.visible[key], self.titles[key] = exists, visible, row.title
            self.rating_counts[key], self.rating_sums[key] = row.rating_count, row.rating_sum
            self.described[key] = row.described
            self._name(key, row.id)
        # Twice as many as could be in use, so that the pass is paid for by the changes before it.
        if len(self._group_numbers) > 2 * len(self.ids):
            self._forget_empty_groups()
        self.revision = revision
        return Delta(rated, relisted)

    def _forget_empty_groups(self) -> None:
        places = {number: place for place, number in enumerate(set(self.groups.tolist()) - {NO_GROUP})}
        self._group_numbers = {
            name: places[old] for name, old in self._group_numbers.items() if old in places
        }
        self.groups = np.array([places.get(old, NO_GROUP) for old in self.groups.tolist()], np.int32)

    def _grow(self, size: int) -> None:
        if (more := size - len(self.ids)) <= 0:
            return
        self.ids += [""] * more
        self.titles += [None] * more
        self.exists, self.visible = np.pad(self.exists, (0, more)), np.pad(self.visible, (0, more))
        self.described = np.pad(self.described, (0, more))
        self.groups = np.pad(self.groups, (0, more), constant_values=NO_GROUP)
        self.rating_counts = np.pad(self.rating_counts, (0, more))
        self.rating_sums = np.pad(self.rating_sums, (0, more))

    def _name(self, key: int, item: str | None) -> None:
        if item is not None:
            self.ids[key] = item
            self.key_of[item] = key
        elif self.key_of.get(self.ids[key]) == key:  # The id may have come back under a new key.
            del self.key_of[self.ids[key]]
