"""Finding the latest list that showed a user an item.

A user's many actions share one reading of their lists. Or else someone with thousands of each would cost the
product of the two, while everyone's lists and credit wait.
"""

from bisect import bisect
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from rankfill._core.arrays import Integers
from rankfill._core.codes import SECOND
from rankfill._core.feedback.entries import ENTRY, SHOWN

from ..db.many_rows import over_rows
from ..db.sql import is_sqlite
from .finding import Action
from .reading import LISTS_SEARCHED
from .rows import DAY
from .variants import product_of, products_of

# How long after a list an action that does not name it may still be credited to it.
_WINDOW_SECONDS = DAY
# Up to this many of a user's actions get a search each, which spares fetching the lists that lack the item.
_FEW_ACTIONS = 8

# A search gives one row of text, since each row costs a wait for the interpreter's lock.
_SEARCH = """
WITH a (number, user_id, first_at, last_at, pattern) AS (VALUES {{rows}}), found AS MATERIALIZED (
    SELECT number, (
        SELECT {join}(at || ' ' || id || ' ' || {hex}, ' ') FROM (
            SELECT id, at, placement, entries FROM rankfill_lists AS l
            WHERE l.user_id = a.user_id AND l.at BETWEEN a.first_at AND a.last_at
            ORDER BY l.at DESC LIMIT {limit}
        ) AS latest WHERE placement IN ({placements}) AND {position} > 0
    ) AS lists FROM a
)
SELECT number, lists FROM found WHERE lists IS NOT NULL
"""
_SQLITE = {"join": "group_concat", "hex": "hex(entries)", "position": "instr(entries, a.pattern)"}
_POSTGRESQL = {
    "join": "string_agg",
    "hex": "encode(entries, 'hex')",
    "position": "position(a.pattern IN entries)",
}
_ANY_ITEM = bytes([SHOWN])


class _Search(NamedTuple):
    actions: list[Action]
    """One user's, in order of time."""
    pattern: bytes
    """Bytes that a list must hold to be worth fetching. They may also turn up across two of its entries."""

    @property
    def window(self) -> tuple[int, int]:
        return self.actions[0].time // SECOND - _WINDOW_SECONDS, self.actions[-1].time // SECOND


def latest_showings(
    connection: Connection, actions: Sequence[Action], placements: Collection[int], groups: Integers
) -> dict[tuple[str, int, int], int]:
    """The lists' ids, by the user, item and time of the actions that have one. These are in order of time."""
    searches = list(_plan_searches(actions, groups))
    sql = _SEARCH.format(
        limit=LISTS_SEARCHED,
        placements=", ".join(map(str, [0, *placements])),
        **(_SQLITE if is_sqlite(connection) else _POSTGRESQL),
    )
    rows = [
        (number, each.actions[0].user, *each.window, each.pattern) for number, each in enumerate(searches)
    ]
    return {
        (action.user, action.item_key, action.time): list_id
        for number, lists in over_rows(connection, sql, rows)
        for action, list_id in _match(searches[number].actions, lists, groups)
    }


def _plan_searches(actions: Sequence[Action], groups: Integers) -> Iterator[_Search]:
    by_day: defaultdict[tuple[str, int], list[Action]] = defaultdict(list)
    for action in actions:
        by_day[action.user, action.time // SECOND // DAY].append(action)
    for theirs in by_day.values():
        if len(theirs) > _FEW_ACTIONS or any(product_of(groups, each.item_key) < 0 for each in theirs):
            yield _Search(theirs, _ANY_ITEM)
        else:
            yield from (_Search([each], each.item_key.to_bytes(4, "little") + _ANY_ITEM) for each in theirs)


def _match(actions: Sequence[Action], lists: str, groups: Integers) -> Iterator[tuple[Action, int]]:
    words = lists.split()
    found = sorted(zip(map(int, words[::3]), map(int, words[1::3]), words[2::3], strict=True))
    times, ids, packed = zip(*found, strict=True)
    entries = np.frombuffer(bytes.fromhex("".join(packed)), ENTRY)
    numbers = np.repeat(np.arange(len(found)), [len(each) // (2 * ENTRY.itemsize) for each in packed])
    # Each is a product and a list that showed it, in one integer.
    showings = np.sort((products_of(groups, entries["item"]) * len(found) + numbers)[entries["shown"] > 0])
    for action in actions:
        second, start = action.time // SECOND, product_of(groups, action.item_key) * len(found)
        if before := int(showings.searchsorted(start + bisect(times, second))):
            number = int(showings[before - 1]) - start
            if number >= 0 and times[number] >= second - _WINDOW_SECONDS:
                yield action, ids[number]
