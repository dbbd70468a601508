"""A snapshot written out in blocks, for other machines to read. A block reads the same every time."""

from collections.abc import Iterable

import numpy as np
from sqlalchemy import delete, insert, select

from rankfill._core.arrays import Integers
from rankfill._core.data.matrix import ITEMS, USERS, Entries

from ...errors import UnavailableError
from ..db import tables
from ..db.database import Database
from ..db.sql import read_bytes

# Byte order is spelled out, since the reader may be another kind of machine.
_ENTRY = np.dtype([("user", "<i4"), ("item", "<i4"), ("value", "<f8")])
# Each block gathers this many before they are written. More take fewer rows, and more memory.
_ENTRIES_PER_CHUNK = 1 << 18
_chunks = tables.snapshot_chunks.c


def write_blocks(
    database: Database, lease: str, batches: Iterable[Entries], bounds: tuple[Integers, Integers]
) -> dict[tuple[int, int], int]:
    """Put each rating in its user's block and in its item's. Returns the chunks of each (side, block)."""
    none = np.empty(0, _ENTRY)
    waiting: dict[tuple[int, int], list[np.ndarray]] = {
        (side, block): [none] for side in (USERS, ITEMS) for block in range(len(bounds[side]) - 1)
    }
    written = dict.fromkeys(waiting, 0)

    def flush(side: int, block: int) -> None:
        place = {"lease": lease, "side": side, "block": block, "position": written[side, block]}
        with database.writing() as connection:
            connection.execute(
                insert(tables.snapshot_chunks),
                place | {"data": np.concatenate(waiting[side, block]).tobytes()},
            )
        waiting[side, block], written[side, block] = [none], written[side, block] + 1

    for batch in batches:
        entries = np.empty(len(batch.values), _ENTRY)
        entries["user"], entries["item"], entries["value"] = batch
        for side, indices in ((USERS, batch.users), (ITEMS, batch.items)):
            order = np.argsort(indices, kind="stable")
            for block, part in enumerate(
                np.split(order, np.searchsorted(indices[order], bounds[side][1:-1]))
            ):
                waiting[side, block].append(entries[part])
                if sum(map(len, waiting[side, block])) >= _ENTRIES_PER_CHUNK:
                    flush(side, block)
    for side, block in waiting:
        flush(side, block)
    return written


def read_block(database: Database, lease: str, side: int, block: int, chunks: int) -> Entries:
    query = select(_chunks.data).where(_chunks.lease == lease, _chunks.side == side, _chunks.block == block)
    with database.reading() as connection:
        parts = [
            read_bytes(connection, query.where(_chunks.position == position)) for position in range(chunks)
        ]
    if None in parts:
        raise UnavailableError("The job's snapshot is gone, since the job has ended.")
    entries = np.frombuffer(b"".join(part or b"" for part in parts), _ENTRY)
    return Entries(entries["user"], entries["item"], entries["value"])


def sweep_blocks(database: Database) -> None:
    """Delete the snapshots of jobs that are no longer running, a chunk at a time."""
    key = _chunks.lease, _chunks.side, _chunks.block, _chunks.position
    leases = select(tables.jobs.c.lease).where(tables.jobs.c.lease.is_not(None))
    with database.reading() as connection:
        stray = connection.execute(select(*key).where(_chunks.lease.not_in(leases))).all()
    for row in stray:
        with database.writing() as connection:
            this_one = (column == value for column, value in zip(key, row, strict=True))
            connection.execute(delete(tables.snapshot_chunks).where(*this_one))
