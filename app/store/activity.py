"""The latest ratings and events in the order of their commits, from which each replica keeps its trend.

A write adds one packed row, however many actions it holds. Like a model, the feed has only keys, and
removing a rating or an event does not rewrite it. A user who has gone gets an entry that says so.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, bindparam, delete, insert, select

from rankfill._core.arrays import Floats, Integers
from rankfill._core.data.actions import latest_believable, no_later_than_now

from .db import tables
from .db.database import Database
from .db.state import Change
from .keys import key_of_user

# Servers count their trend from this feed. A longer one reaches further back, and is slower to read.
KEPT_ACTIONS = 500_000
ACTION = np.dtype([("revision", "i8"), ("user", "i4"), ("item", "i4"), ("time", "i8"), ("rating", "f4")])
"""An event's rating is NaN."""
GONE = 0
"""In place of an item's key: the user has been erased, or has nothing left."""

# Byte order is spelled out, since the reader may be another kind of machine.
_PACKED = np.dtype([("user", "<i4"), ("item", "<i4"), ("time", "<i8")])
_RATING = np.dtype("<f4")
_NO_RATING = np.array(np.nan, _RATING).tobytes()
# Spares most writes a DELETE, and lets the feed run over by this much.
_ACTIONS_BETWEEN_PRUNINGS = 5_000

_feed = tables.activity.c
_APPEND = insert(tables.activity)
_SINCE = (
    select(_feed.revision, _feed.data, _feed.ratings)
    .where(_feed.revision > bindparam("seen"))
    .order_by(_feed.revision)
)
_BETWEEN = _SINCE.where(_feed.revision <= bindparam("last"))
_OLDEST_KEPT = (
    select(_feed.revision).where(_feed.actions > bindparam("stale")).order_by(_feed.revision).limit(1)
)
_PRUNE = delete(tables.activity).where(_feed.revision < _OLDEST_KEPT.correlate(None).scalar_subquery())


def record_activity(
    change: Change, user_keys: Integers, item_keys: Integers, times: Integers, ratings: Floats | None = None
) -> None:
    """Add actions under the present revision, which may have only one such call.

    Only here is it known when they arrived, so this is where a wrong clock is put right.
    """
    order = np.argsort(times, kind="stable")[: np.count_nonzero(times <= latest_believable())]
    if not len(order):
        return
    state, packed = change.state, np.empty(len(order), _PACKED)
    packed["user"], packed["item"] = user_keys[order], item_keys[order]
    packed["time"] = no_later_than_now(times[order])
    state.actions += len(packed)
    row = {
        "revision": state.revision,
        "actions": state.actions,
        "data": packed.tobytes(),
        "ratings": None if ratings is None else ratings[order].astype(_RATING).tobytes(),
    }
    change.connection.execute(_APPEND, row)
    if state.actions % _ACTIONS_BETWEEN_PRUNINGS < len(packed):
        change.connection.execute(_PRUNE, {"stale": state.actions - KEPT_ACTIONS})


@contextmanager
def noting_if_gone(change: Change, user: str) -> Iterator[None]:
    """Around a removal. If it leaves nothing of the user, the trend takes their votes back.

    Or else they could vote again and again, since they would come back under a new key.
    """
    their_key = select(key_of_user(user))
    key = change.connection.scalar(their_key)
    yield
    if key is not None and change.connection.scalar(their_key) is None:
        change.next_revision()
        record_activity(change, np.array([key]), np.array([GONE]), np.zeros(1, np.int64))


def activity_since(connection: Connection, revision: int) -> NDArray[Any]:
    """The kept `ACTION`s of later revisions, in the order of those, and within one by time."""
    return _unpack(connection.execute(_SINCE, {"seen": revision}).all())


def activity_between(database: Database, revision: int, last: int) -> NDArray[Any]:
    """The same up to a `last` revision, which needs no transaction, since a row of the feed never changes."""
    return _unpack(database.fetch(_BETWEEN, seen=revision, last=last))


def _unpack(rows: Sequence[Sequence[Any]]) -> NDArray[Any]:
    packed = np.frombuffer(b"".join(data for _, data, _ in rows), _PACKED)
    actions, sizes = np.empty(len(packed), ACTION), [len(data) // _PACKED.itemsize for _, data, _ in rows]
    actions["revision"] = np.array([written for written, _, _ in rows], np.int64).repeat(sizes)
    ratings = b"".join(row[2] or _NO_RATING * size for row, size in zip(rows, sizes, strict=True))
    actions["rating"] = np.frombuffer(ratings, _RATING)
    for name in ("user", "item", "time"):
        actions[name] = packed[name]
    return actions
