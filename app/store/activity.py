"""The latest ratings and events in the order of their commits, from which each replica keeps its trend.

A write adds one packed row, however many actions it holds. Like a model, the feed has only keys, and
removing a rating or an event does not rewrite it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, bindparam, delete, insert, select

from rankfill._core.arrays import Integers

from .db import tables
from .db.database import Database
from .db.state import Change

# Servers count their trend from this feed. A longer one reaches further back, and is slower to read.
KEPT_ACTIONS = 500_000
ACTION = np.dtype([("revision", "i8"), ("user", "i4"), ("item", "i4"), ("time", "i8")])

# Byte order is spelled out, since the reader may be another kind of machine.
_PACKED = np.dtype([("user", "<i4"), ("item", "<i4"), ("time", "<i8")])
# Spares most writes a DELETE, and lets the feed run over by this much.
_ACTIONS_BETWEEN_PRUNINGS = 5_000

_feed = tables.activity.c
_APPEND = insert(tables.activity)
_SINCE = select(_feed.revision, _feed.data).where(_feed.revision > bindparam("seen")).order_by(_feed.revision)
_BETWEEN = _SINCE.where(_feed.revision <= bindparam("last"))
_OLDEST_KEPT = (
    select(_feed.revision).where(_feed.actions > bindparam("stale")).order_by(_feed.revision).limit(1)
)
_PRUNE = delete(tables.activity).where(_feed.revision < _OLDEST_KEPT.correlate(None).scalar_subquery())


def record_activity(change: Change, user_keys: Integers, item_keys: Integers, times: Integers) -> None:
    """Add actions under the present revision, which may have only one such call."""
    if not len(times):
        return
    state, order = change.state, np.argsort(times, kind="stable")
    packed = np.empty(len(times), _PACKED)
    packed["user"], packed["item"], packed["time"] = user_keys[order], item_keys[order], times[order]
    state.actions += len(packed)
    row = {"revision": state.revision, "actions": state.actions, "data": packed.tobytes()}
    change.connection.execute(_APPEND, row)
    if state.actions % _ACTIONS_BETWEEN_PRUNINGS < len(packed):
        change.connection.execute(_PRUNE, {"stale": state.actions - KEPT_ACTIONS})


def activity_since(connection: Connection, revision: int) -> NDArray[Any]:
    """The kept `ACTION`s of later revisions, in the order of those, and within one by time."""
    return _unpack(connection.execute(_SINCE, {"seen": revision}).all())


def activity_between(database: Database, revision: int, last: int) -> NDArray[Any]:
    """The same up to a `last` revision, which needs no transaction, since a row of the feed never changes."""
    return _unpack(database.fetch(_BETWEEN, seen=revision, last=last))


def _unpack(rows: Sequence[Sequence[Any]]) -> NDArray[Any]:
    packed = np.frombuffer(b"".join(data for _, data in rows), _PACKED)
    actions = np.empty(len(packed), ACTION)
    revisions = np.array([written for written, _ in rows], np.int64)
    actions["revision"] = revisions.repeat([len(data) // _PACKED.itemsize for _, data in rows])
    for name in ("user", "item", "time"):
        actions[name] = packed[name]
    return actions
