"""The masks of the filters that were used last."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from rankfill._core.arrays import Mask

MAX_BYTES = 32 * 2**20
MAX_MASKS = 256

Stamp = tuple[int, ...]
"""What a mask was computed from. None of its numbers ever falls, so a later stamp is a greater one."""


class _Entry(NamedTuple):
    stamp: Stamp
    mask: Mask


def _weight(entry: _Entry) -> int:
    return min(max(entry.mask.nbytes, MAX_BYTES // MAX_MASKS), MAX_BYTES)


class MaskCache:
    """Any number of threads may use it, and none waits while another computes."""

    def __init__(self) -> None:
        self._entries: LRUCache[str, _Entry] = LRUCache(MAX_BYTES, _weight)
        self._lock = threading.Lock()

    def get(self, text: str, stamp: Stamp, compute: Callable[[], Mask]) -> Mask:
        with self._lock:
            known = self._entries.get(text)
        if known and known.stamp >= stamp:
            return known.mask
        mask = compute()
        mask.flags.writeable = False
        if known and np.array_equal(mask, known.mask):
            mask = known.mask  # So that what callers derived from it stays good.
        with self._lock:
            if (known := self._entries.get(text)) and known.stamp >= stamp:
                return known.mask
            self._entries[text] = _Entry(stamp, mask)
        return mask
