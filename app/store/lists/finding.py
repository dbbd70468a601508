"""For each action, what is stored that decides which list it is credited to."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from rankfill._core.codes import MINUTE, SECOND
from rankfill._core.feedback.entries import ENTRY, SHOWN

from ..db.many_rows import over_rows
from ..db.sql import is_sqlite
from .reading import LISTS_SEARCHED
from .rows import DAY

REPEAT_MICROSECONDS = MINUTE
"""Actions that were stamped on arrival, and are alike within this time, count once."""
# How long after a list an action that does not name it may still be credited to it.
WINDOW_SECONDS = DAY

_WITH_LISTS = """
WITH asked (user_id) AS (VALUES {rows}) SELECT user_id FROM asked
WHERE EXISTS (SELECT 1 FROM rankfill_lists AS l WHERE l.user_id = asked.user_id)
"""
_THEIRS = "FROM rankfill_credits AS c WHERE c.user_id = a.user_id AND c.item_key = a.item_key"
_FIRST = f"{_THEIRS} AND c.list_id IS NOT NULL ORDER BY c.occurred_at LIMIT 1"
_FINDINGS = f"""
WITH a (number, user_id, item_key, type, occurred_at, alike_from, alike_to, first_at, last_at, pattern)
AS (VALUES {{rows}})
SELECT number,
    EXISTS (SELECT 1 {_THEIRS} AND c.occurred_at BETWEEN a.alike_from AND a.alike_to
        AND c.type = a.type AND (c.is_stamped OR c.occurred_at = a.occurred_at)),
    EXISTS (SELECT 1 {_THEIRS} AND c.is_take),
    (SELECT c.list_id {_FIRST}),
    (SELECT c.occurred_at {_FIRST}),
    (SELECT id FROM (
        SELECT id, at, placement, entries FROM rankfill_lists AS l
        WHERE l.user_id = a.user_id AND l.at BETWEEN a.first_at AND a.last_at
        ORDER BY l.at DESC LIMIT {LISTS_SEARCHED}
    ) AS latest WHERE placement IN ({{placements}}) AND {{search}} & {ENTRY.itemsize - 1} = 1
    ORDER BY at DESC, id DESC LIMIT 1)
FROM a
"""


class Action(NamedTuple):
    user: str
    item_key: int
    type: str
    is_stamped: bool
    time: int
    """In epoch microseconds."""
    value: float
    list_id: int
    revenue: float
    """NaN unless the action gave it."""


class Finding(NamedTuple):
    is_repeat: bool
    has_taken: bool
    first_credited: int | None
    """The list that got the user's first credit for the item."""
    first_credited_at: int | None
    latest_showing: int | None
    """The latest list that showed the user the item, within the window."""


def users_with_lists(connection: Connection, users: Collection[str]) -> set[str]:
    return {user for (user,) in over_rows(connection, _WITH_LISTS, [(user,) for user in users])}


def find(connection: Connection, actions: Sequence[Action], placements: Collection[int]) -> list[Finding]:
    rows = []
    for number, action in enumerate(actions):
        margin, second = REPEAT_MICROSECONDS * action.is_stamped, action.time // SECOND
        shown = action.item_key.to_bytes(4, "little") + bytes([SHOWN])
        alike, window = (action.time - margin, action.time + margin), (second - WINDOW_SECONDS, second)
        rows.append((number, action.user, action.item_key, action.type, action.time, *alike, *window, shown))
    search = "instr(entries, a.pattern)" if is_sqlite(connection) else "position(a.pattern IN entries)"
    sql = _FINDINGS.replace("{search}", search).replace("{placements}", ", ".join(map(str, [0, *placements])))
    return [Finding(*row[1:]) for row in sorted(over_rows(connection, sql, rows))]
