"""Keeps an import from bringing back what was removed after its commit.

A committed import may take minutes to apply, or be finished after a restart. So each removal leaves a note
with every such import, in the same transaction, and the rest of the import passes over what the notes name.
"""

import json
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection, delete, func, insert, select

from ..db.import_tables import chunks, imports
from ..db.state import Change
from ..ratings.batch import RatingBatch
from .chunks import Chunk

KIND = "removed"
"""A note is a chunk of its import, with a position below zero."""

_UNDER_WAY = (
    select(imports.c.id, func.min(chunks.c.position))
    .where(chunks.c.import_id == imports.c.id, imports.c.committed)
    .group_by(imports.c.id)
)


def note_removal(change: Change, user: str | None, item: str | None) -> None:
    """None stands for every user, or every item."""
    for import_id, lowest in change.connection.execute(_UNDER_WAY).all():
        note = {"import_id": import_id, "position": min(lowest, 0) - 1, "kind": KIND}
        change.connection.execute(insert(chunks), note | {"data": json.dumps([user, item]).encode()})


def without_removed(connection: Connection, import_id: int, chunk: Chunk) -> Chunk:
    notes = select(chunks.c.data).where(chunks.c.import_id == import_id, chunks.c.position < 0)
    removed = {tuple(json.loads(data)) for data in connection.scalars(notes)}
    if not removed:
        return chunk
    if isinstance(chunk, RatingBatch):
        return _ratings_without(chunk, removed)
    return replace(
        chunk, edits={item: edit for item, edit in chunk.edits.items() if (None, item) not in removed}
    )


def forget_removals(change: Change, import_id: int) -> None:
    change.connection.execute(delete(chunks).where(chunks.c.import_id == import_id, chunks.c.position < 0))


def _ratings_without(batch: RatingBatch, removed: set[tuple[str | None, ...]]) -> RatingBatch:
    users: dict[str | None, int] = {user: number for number, user in enumerate(batch.user_ids)}
    items: dict[str | None, int] = {item: number for number, item in enumerate(batch.item_ids)}
    width = len(items)
    pairs = [users[user] * width + items[item] for user, item in removed if user in users and item in items]
    gone = np.isin(batch.users * width + batch.items, pairs)
    gone |= np.array([(user, None) in removed for user in users])[batch.users]
    gone |= np.array([(None, item) in removed for item in items])[batch.items]
    return batch.only(~gone)
