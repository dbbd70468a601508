"""Finding a user's lists. No query here costs more for a user who has been shown very many."""

from collections.abc import Collection

from sqlalchemy import Connection, bindparam, select, tuple_, union

from ..db.list_tables import lists
from ..db.sql import opaque_limit
from .rows import ShownList
from .store import ListStore

LISTS_REMEMBERED = 40
"""How many of a user's informative lists in a placement the next one heeds. Each adds to its cost."""
LISTS_SEARCHED = 2000
"""They are looked for among this many of the user's latest in all placements, and so is a list to credit."""

_lists = lists.c
_NEWEST_FIRST = _lists.at.desc()
_LATEST = (
    select(_lists.id, _lists.at, _lists.placement, _lists.is_informative)
    .where(_lists.user_id == bindparam("user"), _lists.at.between(bindparam("first"), bindparam("last")))
    .order_by(_NEWEST_FIRST)
    .limit(opaque_limit(bindparam("searched", LISTS_SEARCHED)))
    .subquery()
)
_IN_PLACEMENT = select(_LATEST.c.id).where(_LATEST.c.placement == bindparam("placement"))
_IN_PLACEMENT = _IN_PLACEMENT.order_by(_LATEST.c.at.desc())
_INFORMATIVE = _IN_PLACEMENT.where(_LATEST.c.is_informative).limit(LISTS_REMEMBERED)
# The very last tells whether the visit goes on, informative or not.
_RECENT = select(lists).where(
    _lists.id.in_(union(_INFORMATIVE.subquery().select(), _IN_PLACEMENT.limit(1).subquery().select()))
)
_OF_VISIT = select(lists).where(_lists.id.in_(_INFORMATIVE), _lists.visit == bindparam("visit"))


def recent_lists(store: ListStore, user: str, placement: int, first: int, last: int) -> list[ShownList]:
    """The latest informative ones whose `at` is in a range, and the very latest. They are in no order."""
    rows = store.database.fetch(_RECENT, user=user, placement=placement, first=first, last=last)
    return list(map(ShownList._make, rows))


def lists_of_visit(connection: Connection, user: str, placement: int, visit: int) -> list[ShownList]:
    """The informative ones."""
    # No visit is taken to last beyond a day.
    span = {"first": visit, "last": visit + 86_400}
    rows = connection.execute(_OF_VISIT, {"user": user, "placement": placement, "visit": visit} | span)
    return [ShownList(*row) for row in rows]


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
