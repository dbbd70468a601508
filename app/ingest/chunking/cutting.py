"""Cuts checked rows into the chunks that the store applies, one to a transaction."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...store.items.catalogue import ItemFields
from ...store.ratings.batch import RatingBatch
from ..values.columnar import distinct

# Each holds the write lock for a few tenths of a second at most.
RATINGS_PER_CHUNK = 100_000
ITEMS_PER_CHUNK = 5_000


def rating_chunks(groups: Iterable[pa.RecordBatch]) -> Iterator[RatingBatch]:
    """Chunks that never part the rows of one user and item."""
    for group in groups:
        (user_ids, users), (item_ids, items) = distinct(group["user"]), distinct(group["item"])
        values, timestamps = np.asarray(group["rating"]), np.asarray(group["timestamp"])
        pairs = users.astype(np.int64) << 32 | items
        order = np.argsort(pairs, kind="stable")
        pairs = pairs[order]
        start = 0
        while start < len(order):
            last_pair = pairs[min(start + RATINGS_PER_CHUNK, len(order)) - 1]
            end = int(np.searchsorted(pairs, last_pair, side="right"))
            rows, start = order[start:end], end
            chunk_user_ids, chunk_users = _renumbered(user_ids, users[rows])
            chunk_item_ids, chunk_items = _renumbered(item_ids, items[rows])
            yield RatingBatch(
                chunk_user_ids, chunk_item_ids, chunk_users, chunk_items, values[rows], timestamps[rows]
            )


def _renumbered(ids: pa.Array, codes: NDArray[np.int32]) -> tuple[list[str], NDArray[np.int64]]:
    """The ids that `codes` use, and the codes as positions among those."""
    used = np.bincount(codes, minlength=len(ids)) > 0
    return ids.filter(used).to_pylist(), (np.cumsum(used, dtype=np.int64) - 1)[codes]


def item_chunks(groups: Iterable[pa.RecordBatch]) -> Iterator[dict[str, ItemFields]]:
    """Each item once. Where it has several rows, a later one sets the fields that it does not leave blank."""
    for group in groups:
        edits: dict[str, ItemFields] = {}
        for start in range(0, len(group), ITEMS_PER_CHUNK):
            for row in group.slice(start, ITEMS_PER_CHUNK).to_pylist():
                fields = edits.setdefault(row["item"], {})
                if row["title"] is not None:
                    fields["title"] = row["title"]
                if row.get("tags") is not None:
                    fields["tags"] = tuple(row["tags"])
                if row.get("hidden") is not None:
                    fields["hidden"] = row["hidden"]
        ids = list(edits)
        for start in range(0, len(ids), ITEMS_PER_CHUNK):
            yield {item: edits[item] for item in ids[start : start + ITEMS_PER_CHUNK]}
