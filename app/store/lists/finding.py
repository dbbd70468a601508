"""What a user's earlier credits say about their next actions."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from rankfill._core.arrays import Integers
from rankfill._core.codes import MINUTE

from ..db.many_rows import over_rows
from .variants import product_of

REPEAT_MICROSECONDS = MINUTE
"""Actions that were stamped on arrival, and are alike within this time, count once."""

_WITH_LISTS = """
WITH asked (user_id) AS (VALUES {rows}) SELECT user_id FROM asked
WHERE EXISTS (SELECT 1 FROM rankfill_lists AS l WHERE l.user_id = asked.user_id)
"""
_THEIRS = "FROM rankfill_credits AS c WHERE c.user_id = a.user_id AND c.item_key = a.item_key"
# Here and below, a subquery for each row, so that no planner reads the whole table to join it.
_REPEATS = f"""
WITH a (number, user_id, item_key, type, occurred_at, alike_from, alike_to) AS (VALUES {{rows}})
SELECT number FROM a WHERE (
    SELECT 1 {_THEIRS} AND c.occurred_at BETWEEN a.alike_from AND a.alike_to
    AND c.type = a.type AND (c.is_stamped OR c.occurred_at = a.occurred_at) LIMIT 1
) = 1
"""
_FIRST = f"{_THEIRS} AND c.list_id IS NOT NULL ORDER BY c.occurred_at LIMIT 1"
_EARLIER = f"""
WITH a (user_id, item_key) AS (VALUES {{rows}})
SELECT user_id, item_key, (SELECT c.occurred_at {_FIRST}), (SELECT c.list_id {_FIRST}),
    (SELECT 1 {_THEIRS} AND c.is_take LIMIT 1)
FROM a WHERE (SELECT 1 {_FIRST}) = 1
"""
# It leaps from each item to the next, however many credits lie between.
_CREDITED_ITEMS = """
WITH RECURSIVE asked (user_id) AS (VALUES {rows}), a (user_id, item_key) AS (
    SELECT user_id, 0 FROM asked
    UNION ALL
    SELECT user_id, (
        SELECT min(c.item_key) FROM rankfill_credits AS c
        WHERE c.user_id = a.user_id AND c.item_key > a.item_key
    ) FROM a WHERE item_key IS NOT NULL
)
SELECT user_id, item_key FROM a WHERE item_key > 0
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


class EarlierCredits(NamedTuple):
    """By user and product."""

    firsts: dict[tuple[str, int], tuple[int, int]]
    """The time of the first action that was credited, and its list."""
    taken: set[tuple[str, int]]


def users_with_lists(connection: Connection, users: Collection[str]) -> set[str]:
    return {user for (user,) in over_rows(connection, _WITH_LISTS, [(user,) for user in users])}


def without_counted(connection: Connection, actions: Sequence[Action]) -> list[Action]:
    """Those that repeat no action that has been counted."""
    rows = []
    for number, (user, item, name, is_stamped, time, *_) in enumerate(actions):
        margin = REPEAT_MICROSECONDS * is_stamped
        rows.append((number, user, item, name, time, time - margin, time + margin))
    repeats = {number for (number,) in over_rows(connection, _REPEATS, rows)}
    return [action for number, action in enumerate(actions) if number not in repeats]


def earlier_credits(connection: Connection, actions: Sequence[Action], groups: Integers) -> EarlierCredits:
    products = {(action.user, product_of(groups, action.item_key)) for action in actions}
    items = [(user, product) for user, product in products if product >= 0]
    # A group may be huge, and the variants that one user has been credited with are few.
    with_variants = [(user,) for user in {user for user, product in products if product < 0}]
    for user, key in over_rows(connection, _CREDITED_ITEMS, with_variants):
        if (product := product_of(groups, key)) < 0 and (user, product) in products:
            items.append((user, key))
    earlier = EarlierCredits({}, set())
    for user, key, time, list_id, has_taken in over_rows(connection, _EARLIER, items):
        pair = user, product_of(groups, key)
        earlier.firsts[pair] = min(earlier.firsts.get(pair, (time, list_id)), (time, list_id))
        if has_taken:
            earlier.taken.add(pair)
    return earlier
