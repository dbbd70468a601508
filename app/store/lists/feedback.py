"""What each placement has learned, stored so that every replica can follow it by reading only what changed.

Items' records are in blocks of neighbouring keys. The block -1 holds the placement's own counts.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import bindparam, select

from rankfill._core.arrays import Floats
from rankfill._core.feedback.learning import RECORD_WIDTH, Counts

from ..db.list_tables import feedback
from ..db.many_rows import REPLACE, rows_by_key, upsert
from .store import ListsChange, ListStore

# A larger block means fewer rows to write for a small catalogue, and more bytes for a large one.
BLOCK_ITEMS = 64

_COUNTS_BLOCK = -1
_CHANGED = select(feedback.c.placement, feedback.c.block, feedback.c.data).where(
    feedback.c.round > bindparam("seen")
)


def add_outcomes(change: ListsChange, placement: int, shown: NDArray[Any], taken: NDArray[Any]) -> None:
    """Learn from `OUTCOME`s, which are used up."""
    blocks = np.unique(np.append(shown["item"], taken["item"]) // BLOCK_ITEMS)
    wanted = [(placement, block) for block in (_COUNTS_BLOCK, *blocks.tolist())]
    stored = {block: data for _, block, _, data in rows_by_key(change.connection, feedback, wanted)}
    counts = _counts(stored[_COUNTS_BLOCK]) if _COUNTS_BLOCK in stored else Counts()
    empty = bytes(4 * BLOCK_ITEMS * RECORD_WIDTH)
    records = _records(b"".join([stored.get(block, empty) for block in blocks.tolist()])).copy()
    for outcomes in shown, taken:
        block, row = np.divmod(outcomes["item"], BLOCK_ITEMS)
        outcomes["item"] = blocks.searchsorted(block) * BLOCK_ITEMS + row
    counts.learn(records, shown, taken)
    change.cursor.round += 1
    written = counts.to_array().astype("<f8"), *records.reshape(len(blocks), -1)
    rows = [(*key, change.cursor.round, array.tobytes()) for key, array in zip(wanted, written, strict=True)]
    upsert(change.connection, feedback, rows, round=REPLACE, data=REPLACE)


def changes_since(lists: ListStore, round: int) -> Iterator[tuple[int, int, Counts | Floats]]:
    """A placement, an item's key, and either the placement's counts or the records from that key on."""
    for placement, block, data in lists.database.fetch(_CHANGED, seen=round):
        yield placement, block * BLOCK_ITEMS, _counts(data) if block == _COUNTS_BLOCK else _records(data)


def _counts(data: bytes) -> Counts:
    return Counts.from_array(np.frombuffer(data, "<f8"))


def _records(data: bytes) -> Floats:
    return np.frombuffer(data, "<f4").reshape(-1, RECORD_WIDTH)
