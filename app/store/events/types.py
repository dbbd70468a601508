"""The callers' words for what happened. An event holds its type's code, and a code is never reused."""

from collections.abc import Collection, Sequence

import numpy as np
from sqlalchemy import Connection, bindparam, select, update

from rankfill._core.arrays import Integers
from rankfill._core.codes import DISMISS

from ...errors import InvalidInputError
from ...limits import MAX_EVENT_TYPES
from ..db import tables
from ..db.sql import insert_rows
from ..db.state import Change

_types = tables.event_types.c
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
    """Those that are new are added."""
    known = type_names(change.connection)
    codes = {name: code for code, name in enumerate(known)}
    new = [name for name in names if name not in codes]
    codes |= {name: code for code, name in enumerate(new, len(known))}
    columns = {"code": range(len(known), len(codes)), "name": new, "event_count": [0] * len(new)}
    insert_rows(change.connection, tables.event_types, columns)
    return np.array([codes[name] for name in names], np.int64)


def tally(change: Change, codes: Integers, sign: int) -> None:
    """Count the events of these types as having come (1) or gone (-1)."""
    if not len(codes):
        return
    counts = enumerate(np.bincount(codes).tolist())
    change.connection.execute(_COUNT, [{"counted": code, "more": sign * n} for code, n in counts if n])
    change.state.events += sign * len(codes)
    change.state.event_changes += len(codes)
