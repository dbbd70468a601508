"""What is yet to be credited to lists: actions, merges and erasures, in the order of their commits.

While a placement exists, each such write appends to the log in its own transaction. `lists.crediting` works
it off a little later. A position counts actions, so the distance between two says how much lies between.
"""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import bindparam, delete, insert, or_, select

from rankfill._core.arrays import Floats, Integers, Mask

from ..limits import MAX_WAITING_CREDITS
from .codes import without_unused
from .db.database import Database
from .db.placement_tables import credit_log
from .db.sql import Now
from .db.state import Change, changing

RATING = ""
"""The type of a rating, which no event can have."""

MOVE_SECONDS = 600
"""How long a merge or an erasure stays in the log, for earlier lists that are written late."""

# A later release may have to work off what this one logged, so an encoding never changes.
_ACTIONS, _MOVE = "actions", "move"
_ACTION = np.dtype(
    [
        *(("user", "<i4"), ("item", "<i4"), ("type", "<i2"), ("is_stamped", "?"), ("time", "<i8")),
        *(("value", "<f8"), ("list", "<i8"), ("revenue", "<f8")),
    ]
)
ATTRIBUTION = np.dtype([("list", "<i8"), ("revenue", "<f8")])
"""An `Attribution` in an array, where a revenue of NaN is unknown."""
# A large write is cut into entries of this many actions, so that crediting one holds no lock for long.
_ACTIONS_PER_ENTRY = 5_000
# Entries outstay the cursor by this long, so that a backup that reads the lists first still finds them.
_SETTLED_SECONDS = 10
# One transaction deletes at most this many actions, since posts wait for it.
_PRUNED_AT_ONCE = 500_000
# An import may fill this share of the log, so that the posts beside it still earn their credit.
_SHARE_FOR_IMPORTS = 0.9

_log = credit_log.c
_APPEND = insert(credit_log)
_AGE = Now() - _log.arrived_at
_AFTER = (
    select(_log.position, _AGE, _log.kind, _log.data)
    .where(_log.position > bindparam("after"), _log.position <= bindparam("last"))
    .order_by(_log.position)
)
_MOVES = _AFTER.where(_log.kind == _MOVE)
_NEXT = select(_log.position, _AGE).where(_log.position > bindparam("after")).order_by(_log.position).limit(1)
_IS_SPENT = (_log.position <= bindparam("settled")) & or_(
    _AGE > MOVE_SECONDS, (_log.kind == _ACTIONS) & (_AGE > _SETTLED_SECONDS)
)
_FIRST_SPENT = select(_log.position).where(_IS_SPENT).order_by(_log.position).limit(1)


class Attribution(NamedTuple):
    """What an action says for the sake of credit alone."""

    list_id: int = 0
    revenue: float | None = None


class Actions(NamedTuple):
    """Rows whose `user` and `type` are places in the two lists. An unknown `revenue` is NaN."""

    position: int
    user_ids: Sequence[str]
    type_names: Sequence[str]
    rows: NDArray[Any]


class Move(NamedTuple):
    """A merge, or with no target an erasure."""

    position: int
    source: str
    target: str | None


def attribution_array(said: Sequence[Attribution | None]) -> NDArray[Any] | None:
    """None if no row says anything."""
    return np.array([each or Attribution() for each in said], ATTRIBUTION) if any(said) else None


def log_actions(
    change: Change,
    rows: Integers,
    users: tuple[Sequence[str], Integers],
    item_keys: Integers,
    types: tuple[Sequence[str], Integers],
    times: Integers,
    values: Floats,
    is_stamped: Mask,
    attributions: NDArray[Any] | None,
    *,
    by_import: bool,
) -> None:
    """Log these `rows` of a batch. Arrays are by row, and ids and names come with each row's place."""
    state = change.state
    most = int(MAX_WAITING_CREDITS * (_SHARE_FOR_IMPORTS if by_import else 1))
    room = max(most - (state.credit_position - state.credit_settled), 0)
    state.credit_dropped += len(rows[room:])
    rows = np.sort(rows[:room])
    packed = np.zeros(len(rows), _ACTION)
    columns = users[1], item_keys, types[1], is_stamped, times, values
    for name, column in zip(("user", "item", "type", "is_stamped", "time", "value"), columns, strict=True):
        packed[name] = column[rows]
    packed["revenue"] = np.nan
    if attributions is not None:
        packed[["list", "revenue"]] = attributions[rows]
    for start in range(0, len(rows), _ACTIONS_PER_ENTRY):
        piece, user_ids = packed[start : start + _ACTIONS_PER_ENTRY], users[0]
        if len(user_ids) > len(piece):
            user_ids, piece["user"] = without_unused(user_ids, piece["user"])
        names = json.dumps([list(user_ids), list(types[0])]).encode()
        _append(change, _ACTIONS, names + b"\n" + piece.tobytes(), len(piece))


def log_move(change: Change, source: str, target: str | None) -> None:
    """Also for a user who is unknown, since they may have been shown lists.

    And also once the last placement has gone, since what it leaves behind is deleted only by and by.
    """
    if change.state.credit_position:
        _append(change, _MOVE, json.dumps([source, target]).encode(), 1)


def seconds_waited(database: Database, after: int) -> float | None:
    """By the first entry after a position, if there is one."""
    return next((abs(age) for _, age in database.fetch(_NEXT, after=after)), None)


def due_entries(database: Database, after: int, last: int, seconds: float) -> Iterator[Actions | Move]:
    """Those between two positions that are at least so old. They are read a few at a time."""
    while after < last:
        page = database.fetch(_NEXT, after=after)
        page = page and database.fetch(
            _AFTER, after=after, last=min(page[0][0] + _ACTIONS_PER_ENTRY - 1, last)
        )
        if not page:
            return
        for position, age, kind, data in page:
            if abs(age) < seconds:  # One from before the clock was set back does not wait for it.
                return
            yield Move(position, *json.loads(data)) if kind == _MOVE else _unpack(position, data)
        after = page[-1][0]


def moves_between(database: Database, after: int, last: int) -> list[Move]:
    found = database.fetch(_MOVES, after=after, last=last) if last > after else []
    return [Move(position, *json.loads(data)) for position, _, _, data in found]


def prune(database: Database, settled: int) -> None:
    """Delete what the cursor has passed. It takes the write lock only if there is something."""
    reached = 0
    while reached < settled and (spent := database.fetch(_FIRST_SPENT, settled=settled)):
        reached = min(spent[0][0] + _PRUNED_AT_ONCE, settled)
        with changing(database) as change:
            change.connection.execute(delete(credit_log).where(_IS_SPENT), {"settled": reached})
            change.state.credit_settled = max(change.state.credit_settled, reached)


def _append(change: Change, kind: str, data: bytes, size: int) -> None:
    change.state.credit_position += size
    entry = {"position": change.state.credit_position, "arrived_at": change.now, "kind": kind, "data": data}
    change.connection.execute(_APPEND, entry)


def _unpack(position: int, data: bytes) -> Actions:
    names, _, rows = data.partition(b"\n")
    user_ids, type_names = json.loads(names)
    return Actions(position, user_ids, type_names, np.frombuffer(rows, _ACTION))
