"""All ratings at one moment, as arrays of 16 bytes a rating."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection, func, select

from rankfill._core.arrays import Integers
from rankfill._core.data.dataset import Dataset, tag_matrix
from rankfill._core.data.matrix import Entries, Matrix
from rankfill._core.data.ratings import RatingMatrix

from ..db import tables
from ..db.database import Database
from ..db.state import read_state
from ..items.catalogue import decode_tags
from ..ratings.scans import Block, all_ratings, some_written_after

# Twice as many as a warm refit holds out.
_ENOUGH_NEW_RATINGS = 40_000


@dataclass(frozen=True)
class Stream:
    """The ratings as they leave the database, by index and in no order."""

    shape: tuple[int, int]
    count: int
    item_counts: Integers  # roughly, while an import is under way
    batches: Iterator[Entries]


# Where a snapshot's ratings go.
Keeper = Callable[[Stream], Matrix]


@dataclass(frozen=True)
class Snapshot:
    """Users and rated items are numbered in the order of their ids, so the order of arrival is no matter."""

    revision: int
    rating_changes: int
    user_keys: Integers
    item_keys: Integers
    dataset: Dataset
    new_ratings: RatingMatrix | None  # some that were written after the revision `since`, if given


def in_memory(stream: Stream) -> RatingMatrix:
    users, items, values = (np.empty(stream.count, dtype) for dtype in (np.int32, np.int32, np.float64))
    filled = 0
    for batch in stream.batches:
        span = slice(filled, filled + len(batch.values))
        users[span], items[span], values[span] = batch
        filled = span.stop
    return RatingMatrix.from_triplets(users, items, values, stream.shape)


def take_snapshot(
    database: Database,
    progress: Callable[[float], None] = lambda done: None,
    keep: Keeper = in_memory,
    since: int | None = None,
) -> Snapshot:
    with database.reading() as connection:
        state = read_state(connection)
        by_id = select(tables.users.c.key).order_by(tables.users.c.id)
        user_keys = np.fromiter(connection.scalars(by_id), np.int32)
        item_keys, item_counts, item_tags = _rated_items(connection)
        user_index = index_by_key(user_keys, state.last_user_key)
        item_index = index_by_key(item_keys, state.last_item_key)
        shape = len(user_keys), len(item_keys)
        count = connection.execute(select(func.count()).select_from(tables.ratings)).scalar_one()

        def indexed(block: Block) -> Entries:
            return Entries(user_index[block["user"]], item_index[block["item"]], block["value"])

        def batches(blocks: Iterator[Block]) -> Iterator[Entries]:
            done = 0
            for block in blocks:
                yield indexed(block)
                done += len(block)
                progress(done / max(count, 1))

        with closing(all_ratings(connection)) as blocks:
            ratings = keep(Stream(shape, count, item_counts, batches(blocks)))
        new = None
        if since is not None:
            written = some_written_after(connection, since, _ENOUGH_NEW_RATINGS)
            new = RatingMatrix.from_triplets(*indexed(written), shape)
    dataset = Dataset(ratings, tag_matrix(item_tags))
    return Snapshot(state.revision, state.rating_changes, user_keys, item_keys, dataset, new)


def index_by_key(keys: Integers, last_key: int) -> Integers:
    """For each key up to the last, its position in `keys`, or -1."""
    index = np.full(last_key + 1, -1, np.int32)
    index[keys] = np.arange(len(keys))
    return index


def _rated_items(connection: Connection) -> tuple[Integers, Integers, list[tuple[str, ...]]]:
    items = tables.items.c
    rated = select(items.key, items.rating_count, items.tags).where(items.rating_count > 0)
    rows = connection.execute(rated.order_by(items.id)).all()
    keys, counts = np.array([row[:2] for row in rows], np.int32).reshape(-1, 2).T
    return keys.copy(), counts, [decode_tags(row.tags) for row in rows]
