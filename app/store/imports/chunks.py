"""The pieces of a staged import: how each kind is stored, and how it is applied.

A later release may have to finish an import that this one staged, so a kind's encoding never changes.
"""

import io
import json
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection, Text, select

from ...properties import Properties
from .. import user_properties
from ..db import tables
from ..db.sql import as_list, values_table
from ..db.state import Change
from ..events.batch import EventBatch
from ..events.types import types_in_use, with_types
from ..events.upsert import write_events
from ..items.catalogue import ItemFields, check_room_for_properties, mark_absent, write_items
from ..items.pending_totals import PendingTotals
from ..ratings.batch import RatingBatch
from ..ratings.upsert import write_ratings

_TITLED = select(tables.items.c.id).where(
    tables.items.c.id.in_(select(values_table("ids", Text)[1])), tables.items.c.title.is_not(None)
)


@dataclass(frozen=True)
class ItemChunk:
    edits: dict[str, ItemFields]


@dataclass(frozen=True)
class Titles:
    """Titles that came along with ratings or events. They go only to items that have none."""

    edits: dict[str, ItemFields]


@dataclass(frozen=True)
class Absences:
    """Hides the items that a whole catalogue lacks, and shows those that were hidden so and are back."""

    edits: dict[str, ItemFields]


@dataclass(frozen=True)
class UserChunk:
    edits: dict[str, Properties]


Chunk = RatingBatch | EventBatch | ItemChunk | Titles | Absences | UserChunk
_EDITS: dict[str, type[ItemChunk | Titles | Absences]] = {
    "catalogue": ItemChunk,
    "titles": Titles,
    "absences": Absences,
}
_BATCHES: dict[str, tuple[Callable[..., Chunk], int]] = {
    "ratings": (RatingBatch, 2),
    "events": (EventBatch, 3),
}


def encode(chunk: Chunk) -> tuple[str, bytes]:
    """The chunk's kind, and its bytes."""
    if isinstance(chunk, UserChunk):
        return "users", json.dumps(chunk.edits).encode()
    if isinstance(chunk, ItemChunk | Titles | Absences):
        return next(kind for kind in _EDITS if _EDITS[kind] is type(chunk)), json.dumps(chunk.edits).encode()
    kind, named = "ratings", [(chunk.user_ids, chunk.users), (chunk.item_ids, chunk.items)]
    if isinstance(chunk, EventBatch):
        kind, named = "events", [*named, (chunk.type_names, chunk.types)]
    file = io.BytesIO()
    # No id or type holds a line end.
    for names, _ in named:
        np.save(file, np.frombuffer("\n".join(names).encode(), np.uint8))
    for names, codes in named:
        np.save(file, codes.astype(np.min_scalar_type(len(names))))
    np.save(file, chunk.values)
    np.save(file, chunk.timestamps)
    if chunk.attributions is not None:
        np.save(file, chunk.attributions)
    return kind, _compress(file.getvalue())


def decode(kind: str, data: bytes) -> Chunk:
    if kind in _BATCHES:
        batch, named_columns = _BATCHES[kind]
        file = io.BytesIO(data := _decompress(data))
        names = [np.load(file).tobytes().decode().split("\n") for _ in range(named_columns)]
        codes = [np.load(file).astype(np.int64) for _ in range(named_columns)]
        values, timestamps = np.load(file), np.load(file)
        attributions = np.load(file) if file.tell() < len(data) else None
        return batch(*names, *codes, values, timestamps, attributions)
    edits = json.loads(data)
    if kind == "users":
        return UserChunk(edits)
    for fields in edits.values():
        if "tags" in fields:
            fields["tags"] = tuple(fields["tags"])
    return _EDITS[kind](edits)


def check_room(connection: Connection, chunk: Chunk, types: set[str]) -> None:
    """Check the limits that depend on what is stored. An import does so before its commit, never after.

    `types` collects the types of event in all of the import's chunks.
    """
    if isinstance(chunk, EventBatch):
        types.update(chunk.type_names)
        with_types(types_in_use(connection), types)
    elif isinstance(chunk, ItemChunk):
        check_room_for_properties(connection, chunk.edits)
    elif isinstance(chunk, UserChunk):
        user_properties.check_room(connection, chunk.edits)


def apply(
    change: Change, chunk: Chunk, arrival: int, pending: PendingTotals | None = None
) -> tuple[int, int]:
    """Returns how many rows lost to a later rating or repeated an event, and how many added something."""
    counter = {RatingBatch: "ratings", EventBatch: "events", UserChunk: "users"}.get(type(chunk), "items")
    before = getattr(change.state, counter)
    superseded = _write(change, chunk, arrival, pending)
    return superseded, 0 if isinstance(chunk, Titles) else getattr(change.state, counter) - before


def _write(change: Change, chunk: Chunk, arrival: int, pending: PendingTotals | None) -> int:
    if isinstance(chunk, EventBatch):
        return int(write_events(change, chunk, arrival).sum())
    if isinstance(chunk, RatingBatch):
        return int(write_ratings(change, chunk, arrival, pending).sum())
    if isinstance(chunk, UserChunk):
        user_properties.write_users(change, chunk.edits)
        return 0
    edits = chunk.edits
    if isinstance(chunk, Absences):
        for absent in (True, False):
            mark_absent(
                change, [item for item, fields in edits.items() if fields["hidden"] == absent], absent
            )
        return 0
    if isinstance(chunk, Titles):
        titled = set(change.connection.scalars(_TITLED, {"ids": as_list(edits)}))
        edits = {item: {**fields, "describes": False} for item, fields in edits.items() if item not in titled}
    write_items(change, edits)
    return 0


def _compress(data: bytes) -> bytes:
    import pyarrow as pa  # Here, since every server process loads this module and few get to use it.

    return bytes(pa.compress(data, "zstd", asbytes=True))


def _decompress(data: bytes) -> bytes:
    import pyarrow as pa

    return bytes(pa.input_stream(pa.py_buffer(data), compression="zstd").read())
