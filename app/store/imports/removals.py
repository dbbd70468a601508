"""Passes over the rows of an import that were removed after its commit, as its notes tell."""

import json
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import Connection, delete, select

from ..db.import_tables import chunks
from ..db.state import Change
from ..events.batch import EventBatch
from ..import_notes import EVENTS_REMOVED, MERGED, REMOVED
from ..ratings.batch import RatingBatch
from .chunks import Chunk, UserChunk

_Note = tuple[Any, ...]
"""Its kind, two ids, and a type if only the events of that type were removed."""
_Batch = TypeVar("_Batch", RatingBatch, EventBatch)


def amend(connection: Connection, import_id: int, chunk: Chunk) -> Chunk:
    """What would be left of the chunk if it had been applied at its import's commit."""
    noted = select(chunks.c.kind, chunks.c.data).where(chunks.c.import_id == import_id, chunks.c.position < 0)
    rows = connection.execute(noted.order_by(chunks.c.position.desc()))
    notes: list[_Note] = [(kind, *json.loads(data)) for kind, data in rows]
    if not notes:
        return chunk
    if isinstance(chunk, RatingBatch):
        return _replay(chunk, notes, REMOVED)
    if isinstance(chunk, EventBatch):
        return _replay(chunk, notes, EVENTS_REMOVED)
    if isinstance(chunk, UserChunk):
        return _replay_users(chunk, notes)
    deleted = {item for _, user, item in notes if user is None}
    return replace(chunk, edits={item: edit for item, edit in chunk.edits.items() if item not in deleted})


def forget_removals(change: Change, import_id: int) -> None:
    change.connection.execute(delete(chunks).where(chunks.c.import_id == import_id, chunks.c.position < 0))


def _replay_users(chunk: UserChunk, notes: list[_Note]) -> UserChunk:
    """A merged user's row is dropped too, since it must not overwrite the values of their target."""
    gone = {user for kind, user, other in notes if kind == MERGED or other is None}
    return UserChunk({user: edit for user, edit in chunk.edits.items() if user not in gone})


def _replay(batch: _Batch, notes: list[_Note], removal_of_a_pair: str) -> _Batch:
    """The order matters: a user who is erased loses the rows of those merged into them before, not after."""
    owned = {user: [number] for number, user in enumerate(batch.user_ids)}
    items = {item: number for number, item in enumerate(batch.item_ids)}
    deleted = np.zeros(len(items), np.bool_)
    pairs: dict[str | None, list[int]] = {}
    for kind, user, other, *types in notes:
        if kind == MERGED:
            if user in owned:
                owned.setdefault(other, []).extend(owned.pop(user))
        elif other is None:
            owned.pop(user, None)
        elif other in items and user is None:
            deleted[items[other]] = True
        elif other in items and kind == removal_of_a_pair:
            removed = pairs.setdefault(types[0] if types else None, [])
            removed += [number * len(items) + items[other] for number in owned.get(user, ())]
    owners = np.full(len(batch.user_ids), -1)
    for owner, numbers in enumerate(owned.values()):
        owners[numbers] = owner
    users = owners[batch.users]
    gone = (users < 0) | deleted[batch.items]
    for event_type, removed in pairs.items():
        named = np.isin(batch.users * len(items) + batch.items, removed)
        if event_type is not None and isinstance(batch, EventBatch):
            named &= np.array([name == event_type for name in batch.type_names])[batch.types]
        gone |= named
    return replace(batch, user_ids=list(owned), users=users).only(~gone)
