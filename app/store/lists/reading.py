"""Finding a user's lists. No query here costs more for a user who has been shown very many."""

from collections.abc import Collection
from functools import partial

from sqlalchemy import Connection, bindparam, select, tuple_

from ..db.list_tables import lists
from ..db.many_rows import rows_by_key
from ..db.sql import opaque_limit
from .rows import DAY, EarlierList, ShownList
from .store import ListStore

LISTS_REMEMBERED = 40
"""How many of a user's informative lists in a placement the next one heeds. Each adds to its cost."""
LISTS_SEARCHED = 2000
"""They are looked for among this many of the user's latest in all placements, and so is a list to credit."""

_lists = lists.c
_NEWEST_FIRST = _lists.at.desc()
_EARLIER = (*EarlierList._fields[:-1], "entries")
_LATEST = (
    select(*lists.c[_EARLIER], _lists.placement)
    .where(_lists.user_id == bindparam("user"), _lists.at.between(bindparam("first"), bindparam("last")))
    .order_by(_NEWEST_FIRST)
    .limit(opaque_limit(bindparam("searched", LISTS_SEARCHED)))
    .subquery()
)
# Both databases keep the order of a limited subquery. Told it again, SQLite would read and sort all its rows.
_RECENT = (
    select(*_LATEST.c[_EARLIER]).where(_LATEST.c.placement == bindparam("placement")).limit(LISTS_REMEMBERED)
)
_INFORMATIVE = _RECENT.where(_LATEST.c.is_informative)


def recent_lists(store: ListStore, user: str, placement: int, first: int, last: int) -> list[EarlierList]:
    """Those whose `at` is in a range, newest first. Of many, reloads make room for older ones."""
    fetch = partial(store.database.fetch, user=user, placement=placement, first=first, last=last)
    found = list(map(EarlierList._make, fetch(_RECENT)))
    if len(found) < LISTS_REMEMBERED or all(each.is_informative for each in found):
        return found
    # The very last tells whether the visit goes on.
    return found[: not found[0].is_informative] + list(map(EarlierList._make, fetch(_INFORMATIVE)))


def lists_of_visit(connection: Connection, user: str, placement: int, visit: int) -> list[EarlierList]:
    """The informative ones."""
    # No visit is taken to last beyond a day.
    rows = connection.execute(
        _INFORMATIVE, {"user": user, "placement": placement, "first": visit, "last": visit + DAY}
    )
    return [each for each in map(EarlierList._make, rows) if each.visit == visit]


def owners_of(store: ListStore, ids: Collection[int]) -> dict[int, str | None]:
    """The user of each of these lists that is stored."""
    with store.database.reading() as connection:
        return {row[0]: row[1] for row in rows_by_key(connection, lists, [(each,) for each in ids])}


def page_of_lists(
    store: ListStore, user: str, placements: Collection[int], limit: int, before: tuple[int, int] | None
) -> list[ShownList]:
    """Newest first, after the list that has this `at` and id."""
    query = select(lists).where(_lists.user_id == user, _lists.placement.in_(placements))
    if before is not None:
        query = query.where(_lists.at <= before[0], tuple_(_lists.at, _lists.id) < before)
    with store.database.reading() as connection:
        rows = connection.execute(query.order_by(_NEWEST_FIRST, _lists.id.desc()).limit(limit))
        return [ShownList(*row) for row in rows]
