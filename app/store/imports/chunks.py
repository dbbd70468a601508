"""The pieces of a staged import: how each kind is stored, and how it is applied.

A later release may have to finish an import that this one staged, so a kind's encoding never changes.
"""

import io
import json
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Text, select

from ..db import tables
from ..db.sql import as_list, listed
from ..db.state import Change
from ..items.catalogue import ItemFields, write_items
from ..items.pending_totals import PendingTotals
from ..ratings.batch import RatingBatch
from ..ratings.upsert import write_ratings

_TITLED = select(tables.items.c.id).where(
    tables.items.c.id.in_(select(listed("ids", Text)[1])), tables.items.c.title.is_not(None)
)


@dataclass(frozen=True)
class ItemChunk:
    edits: dict[str, ItemFields]


@dataclass(frozen=True)
class Titles:
    """Titles that came along with ratings. They go only to items that have none."""

    edits: dict[str, ItemFields]


Chunk = RatingBatch | ItemChunk | Titles


def encode(chunk: Chunk) -> tuple[str, bytes]:
    """The chunk's kind, and its bytes."""
    if not isinstance(chunk, RatingBatch):
        return "catalogue" if isinstance(chunk, ItemChunk) else "titles", json.dumps(chunk.edits).encode()
    file = io.BytesIO()
    # No id holds a line end.
    for ids in (chunk.user_ids, chunk.item_ids):
        np.save(file, np.frombuffer("\n".join(ids).encode(), np.uint8))
    np.save(file, chunk.users.astype(np.min_scalar_type(len(chunk.user_ids))))
    np.save(file, chunk.items.astype(np.min_scalar_type(len(chunk.item_ids))))
    np.save(file, chunk.values)
    np.save(file, chunk.timestamps)
    return "ratings", _compressed(file.getvalue())


def decode(kind: str, data: bytes) -> Chunk:
    if kind == "ratings":
        file = io.BytesIO(_uncompressed(data))
        user_ids, item_ids = (np.load(file).tobytes().decode().split("\n") for _ in range(2))
        users, items = (np.load(file).astype(np.int64) for _ in range(2))
        return RatingBatch(user_ids, item_ids, users, items, np.load(file), np.load(file))
    edits = json.loads(data)
    for fields in edits.values():
        if "tags" in fields:
            fields["tags"] = tuple(fields["tags"])
    return ItemChunk(edits) if kind == "catalogue" else Titles(edits)


def apply(change: Change, chunk: Chunk, arrival: int, pending: PendingTotals | None = None) -> int:
    """Returns how many ratings lost to a later one."""
    if isinstance(chunk, RatingBatch):
        return int(write_ratings(change, chunk, arrival, pending).sum())
    edits = chunk.edits
    if isinstance(chunk, Titles):
        titled = set(change.connection.scalars(_TITLED, {"ids": as_list(edits)}))
        edits = {item: fields for item, fields in edits.items() if item not in titled}
    write_items(change, edits)
    return 0


def _compressed(data: bytes) -> bytes:
    import pyarrow as pa  # Here, since every server process loads this module and few get to use it.

    return bytes(pa.compress(data, "zstd", asbytes=True))


def _uncompressed(data: bytes) -> bytes:
    import pyarrow as pa

    return bytes(pa.input_stream(pa.py_buffer(data), compression="zstd").read())
