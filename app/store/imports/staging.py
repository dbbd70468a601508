"""Imports of any size that end as all or nothing, and never hold the write lock for long.

1. The checked rows are staged in chunks. Nobody sees them, and after a crash they are swept away.
2. One small write commits the import. From here on it will be finished, by its importer or by `resume`.
3. Each chunk is applied and deleted in one transaction, so it counts exactly once whoever applies it.

An import of a single chunk is simply one transaction.
"""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice, takewhile
from typing import NamedTuple

from sqlalchemy import Connection, delete, exists, func, insert, select, update

from ...errors import ConflictError, RankfillError, StorageFullError, UnavailableError
from ...read_ahead import read_ahead
from ...timestamps import arrival_stamp
from ..db.database import Database
from ..db.import_tables import chunks, imports
from ..db.sql import Now
from ..db.state import changing
from ..items import pending_totals
from .chunks import Chunk, apply, check_room, decode, encode
from .removals import amend, forget_removals

log = logging.getLogger(__name__)

# Helping an importer that is only slow does no harm, so `resume` need not wait long. Sweeping one does.
STALLED_SECONDS = 5.0
# Idle for this long, an importer counts as dead. Less would free its space sooner, but sweep a slow one.
ABANDONED_SECONDS = 600.0
# Writers in other processes poll for SQLite's lock, and need a gap to find it free.
_PAUSE_SECONDS = 0.005

_WAITING = select(imports.c.id, imports.c.committed, Now() - imports.c.touched_at).order_by(imports.c.id)


class Outcome(NamedTuple):
    superseded: int
    """The ratings that lost to a later one, or the events that were repeats."""
    added: int | None = None
    """The ratings, events or items that the store lacked. None if it was not asked."""


def now() -> int:
    return arrival_stamp()


def run(database: Database, pieces: Iterable[Chunk], progress: Callable[[float], None]) -> Outcome:
    """Store all the chunks or none."""
    pieces = iter(pieces)
    first = list(islice(pieces, 2))
    if len(first) < 2:
        with changing(database) as change:
            if not first:
                return Outcome(0, 0)
            check_room(change.connection, first[0], set())
            return Outcome(*apply(change, first[0], now()))
    import_id, count = stage(database, chain(first, pieces))
    try:
        for applied in steps(database, import_id, by_importer=True):
            progress(applied / count)
        with database.writing() as connection:
            return _forget(connection, import_id)
    except (StorageFullError, UnavailableError) as error:
        raise type(error)(
            f"{error.detail} The file was accepted whole, and its import will be finished "
            "when the database can take it."
        ) from error


def stage(database: Database, pieces: Iterable[Chunk]) -> tuple[int, int]:
    """Stage and commit an import. Returns its id, and how many chunks it has."""
    with database.writing() as connection:
        begin = insert(imports).values(committed=False, arrived_at=now(), touched_at=Now(), superseded=0)
        import_id: int = connection.execute(begin.returning(imports.c.id)).scalar_one()
    count = 0
    types: set[str] = set()
    try:
        for count, chunk in enumerate(pieces, start=1):
            with database.reading() as connection:
                check_room(connection, chunk, types)
            kind, data = encode(chunk)
            with database.writing() as connection:
                _touch_staged(connection, import_id)
                connection.execute(
                    insert(chunks), {"import_id": import_id, "position": count, "kind": kind, "data": data}
                )
    except BaseException:
        with suppress(RankfillError):
            _sweep(database, import_id, idle_seconds=None)
        raise
    with database.writing() as connection:
        _touch_staged(connection, import_id, committed=True, arrived_at=now())
    return import_id, count


def steps(database: Database, import_id: int, by_importer: bool = False) -> Iterator[int]:
    """Apply what is left of a committed import, and count the chunks as they go."""
    pending = pending_totals.PendingTotals(import_id)
    mine = chunks.c.import_id == import_id
    for number, (position, chunk, arrival) in enumerate(
        read_ahead(_staged_chunks(database, import_id)), start=1
    ):
        with changing(database) as change:
            if change.connection.execute(delete(chunks).where(mine, chunks.c.position == position)).rowcount:
                kept = amend(change.connection, import_id, chunk)
                superseded, added = apply(change, kept, arrival, pending)
                change.connection.execute(
                    update(imports)
                    .where(imports.c.id == import_id)
                    .values(
                        superseded=imports.c.superseded + superseded,
                        added=imports.c.added + added,
                        touched_at=Now() if by_importer else imports.c.touched_at,
                    )
                )
        yield number
        if database.path:
            time.sleep(_PAUSE_SECONDS)
    with database.reading() as connection:
        owing = connection.scalar(select(exists().where(mine)))
    if owing:
        with changing(database) as change:
            pending_totals.apply_pending_deltas(change)
            forget_removals(change, import_id)


def _staged_chunks(database: Database, import_id: int) -> Iterator[tuple[int, Chunk, int]]:
    """Each chunk that is left, with its position and the time of the import's arrival."""
    left = (
        select(chunks.c.position, chunks.c.kind, chunks.c.data, imports.c.arrived_at)
        .where(
            imports.c.id == import_id,
            chunks.c.import_id == imports.c.id,
            chunks.c.kind != pending_totals.KIND,
        )
        .order_by(chunks.c.position)
        .limit(1)
    )
    position = 0
    while True:
        with database.reading() as connection:
            row = connection.execute(left.where(chunks.c.position > position)).first()
        if row is None:
            return
        position = row.position
        yield position, decode(row.kind, row.data), row.arrived_at


def resume(
    database: Database, stopping: Callable[[], bool] = lambda: False, stalled_seconds: float = STALLED_SECONDS
) -> None:
    """Finish the imports whose importer has gone, and sweep away what was never committed.

    Any number of processes may call this at any time. With nothing to do it is one small read.
    """
    for import_id, committed, idle_seconds in database.fetch(_WAITING):
        if committed and idle_seconds >= stalled_seconds:
            applied = sum(1 for _ in takewhile(lambda _: not stopping(), steps(database, import_id)))
            if stopping():
                return
            if applied:
                log.info("Helped to finish import %d, whose importer was slow or has gone.", import_id)
            # An importer that is only slow still needs its count.
            if idle_seconds >= ABANDONED_SECONDS:
                with database.writing() as connection:
                    _forget(connection, import_id)
        elif not committed and idle_seconds >= ABANDONED_SECONDS:
            _sweep(database, import_id, ABANDONED_SECONDS)


def count_unfinished(database: Database) -> int:
    """How many committed imports are not yet applied in full."""
    pending = select(func.count(chunks.c.import_id.distinct())).where(
        chunks.c.import_id == imports.c.id, imports.c.committed
    )
    with database.reading() as connection:
        return connection.execute(pending).scalar_one()


def _touch_staged(connection: Connection, import_id: int, **values: object) -> None:
    touch = update(imports).where(imports.c.id == import_id, imports.c.touched_at > 0)
    if not connection.execute(touch.values(touched_at=Now(), **values)).rowcount:
        raise ConflictError(
            "The import stood still for so long that it was given up. Nothing was stored. Try again."
        )


def _forget(connection: Connection, import_id: int) -> Outcome:
    removal = delete(imports).where(imports.c.id == import_id).returning(*imports.c["superseded", "added"])
    return Outcome(*connection.execute(removal).first() or (0, 0))


def _sweep(database: Database, import_id: int, idle_seconds: float | None) -> None:
    """Remove an import that is not committed. A touch time of zero keeps its importer from committing it."""
    condemn = update(imports).where(imports.c.id == import_id, ~imports.c.committed).values(touched_at=0)
    if idle_seconds is not None:
        condemn = condemn.where(imports.c.touched_at <= Now() - idle_seconds)
    with database.writing() as connection:
        if not connection.execute(condemn).rowcount:
            return
    mine = chunks.c.import_id == import_id
    some = select(chunks.c.position).where(mine).limit(16).scalar_subquery()
    while True:
        with database.writing() as connection:
            if not connection.execute(delete(chunks).where(mine, chunks.c.position.in_(some))).rowcount:
                _forget(connection, import_id)
                return
