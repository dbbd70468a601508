"""The callers' words for what happened. An event holds its type's code, which is reused once none does."""

from collections.abc import Collection, Sequence

import numpy as np
from sqlalchemy import Connection, bindparam, select, update

from rankfill._core.arrays import Integers
from rankfill._core.codes import DISMISS

from ...errors import InvalidInputError
from ...limits import MAX_EVENT_TYPES
from ..db import tables
from ..db.sql import insert_rows, update_rows
from ..db.state import Change

_types = tables.event_types.c
_ALL = select(tables.event_types).order_by(_types.code)
_NAMES = select(_types.name).order_by(_types.code)
_IN_USE = select(_types.name).where(_types.event_count > 0)
_COUNT = (
    update(tables.event_types)
    .where(_types.code == bindparam("counted"))
    .values(event_count=_types.event_count + bindparam("more"))
)

TYPE_NAME = select(_types.name).where(_types.code == tables.events.c.type_code).scalar_subquery()
"""For a query of the events."""


def type_names(connection: Connection) -> list[str]:
    """By code. Some may have no event left."""
    return list(connection.scalars(_NAMES))


def types_in_use(connection: Connection) -> set[str]:
    return set(connection.scalars(_IN_USE))


def with_types(in_use: set[str], more: Collection[str]) -> set[str]:
    """All of them together. Raises if the new ones make too many."""
    together = in_use.union(more)
    if (new := together - in_use - {DISMISS}) and len(together - {DISMISS}) > MAX_EVENT_TYPES:
        raise InvalidInputError(
            f"A store can hold at most {MAX_EVENT_TYPES} types of event, and new ones such as {min(new)!r} "
            "would make more. A type is a kind of action, such as view or purchase."
        )
    return together


def codes_for(change: Change, names: Sequence[str]) -> Integers:
    """Those that are new are added. They take the place of types that have gone, so the table stays small."""
    connection = change.connection
    known = connection.execute(_ALL).all()
    codes = {row.name: row.code for row in known}
    if new := [name for name in names if name not in codes]:
        free = [row.code for row in known if not row.event_count and row.name not in names][: len(new)]
        renamed, added = new[: len(free)], new[len(free) :]
        fresh = range(len(known), len(known) + len(added))
        update_rows(connection, tables.event_types, {"code": free, "name": renamed})
        insert_rows(
            connection, tables.event_types, {"code": fresh, "name": added, "event_count": [0] * len(added)}
        )
        codes.update(zip(new, [*free, *fresh], strict=True))
    return np.array([codes[name] for name in names], np.int64)


def tally(change: Change, codes: Integers, sign: int) -> None:
    """Count the events of these types as having come (1) or gone (-1)."""
    if not len(codes):
        return
    counts = enumerate(np.bincount(codes).tolist())
    change.connection.execute(_COUNT, [{"counted": code, "more": sign * n} for code, n in counts if n])
    change.state.events += sign * len(codes)
    change.state.event_changes += len(codes)
