"""Shown lists, and all that is derived from them. They are written inside `ListStore.changing`.

On SQLite they are in a file of their own. The store's own copies of the tables are empty, but in a backup.
Users go by their ids, since a visitor who has only seen a list has no key.
"""

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, Integer, LargeBinary, Table, Text

from .tables import Id, RowId, metadata


def _key(name: str) -> Column[int]:
    return Column(name, Integer, primary_key=True, autoincrement=False)


def _count(name: str) -> Column[int]:
    return Column(name, BigInteger, nullable=False)


# One row. `lists.store.Cursor` explains the columns.
cursor = Table(
    "rankfill_list_cursor",
    metadata,
    _key("id"),
    *map(_count, ("position", "epoch", "commits", "round", "earliest", "swept_stamp")),
)

# `lists.rows.ShownList` explains the columns.
lists = Table(
    "rankfill_lists",
    metadata,
    Column("id", RowId, primary_key=True, autoincrement=False),
    Column("user_id", Id),
    Column("placement", Integer, nullable=False),
    _count("at"),
    _count("visit"),
    Column("is_informative", Boolean, nullable=False),
    _count("position"),
    _count("revision"),
    *(Column(name, Integer, nullable=False) for name in ("request", "first_place", "experiment", "arm")),
    Column("entries", LargeBinary, nullable=False),
)
_BY_USER = lists.c["user_id", "at", "placement", "is_informative"]
_REST = [column for column in lists.c if column.name not in (*_BY_USER.keys(), "id")]
USER_INDEXES = {
    "postgresql": Index("rankfill_lists_user_idx", *_BY_USER),
    "sqlite": Index("rankfill_lists_covering_idx", *_BY_USER, *_REST),
}
"""Each database has one of these.

In the table, a user's lists lie on a page each, and SQLite forgets its pages at every commit. So its index
holds a copy of them side by side. PostgreSQL keeps its pages, and could not index a long list.
"""

# The actions that have been counted, so that none counts twice. One that only met a goal has no list.
credits = Table(
    "rankfill_credits",
    metadata,
    Column("user_id", Id, primary_key=True),
    _key("item_key"),
    Column("occurred_at", BigInteger, primary_key=True, autoincrement=False),  # epoch microseconds
    Column("type", Id, primary_key=True),  # empty for a rating
    Column("list_id", BigInteger),
    Column("is_stamped", Boolean, nullable=False),  # on arrival
    Column("is_take", Boolean, nullable=False),
    Column("stored_at", BigInteger, nullable=False, index=True),  # epoch seconds
    sqlite_with_rowid=False,
)

# A day is counted from 1970-01-01 in UTC, and a place from 1.
daily_lists = Table(
    "rankfill_daily_lists",
    metadata,
    *map(_key, ("placement", "day")),
    _count("lists"),
    Column("users", LargeBinary, nullable=False),  # see `lists.sketch`
)
daily_places = Table(
    "rankfill_daily_places",
    metadata,
    *map(_key, ("placement", "day", "place")),
    *map(_count, ("shown", "taken")),
    Column("revenue", Double, nullable=False),
    sqlite_with_rowid=False,
)
daily_actions = Table(
    "rankfill_daily_actions",
    metadata,
    *map(_key, ("placement", "day")),
    Column("type", Text, primary_key=True),
    _count("actions"),
    Column("value", Double, nullable=False),
    Column("revenue", Double, nullable=False),
    sqlite_with_rowid=False,
)

# See `lists.feedback`. `round` is the cursor's when the block was last written.
feedback = Table(
    "rankfill_feedback",
    metadata,
    *map(_key, ("placement", "block")),
    Column("round", BigInteger, nullable=False, index=True),
    Column("data", LargeBinary, nullable=False),
)

# `lists.members.Member` explains the columns.
members = Table(
    "rankfill_experiment_members",
    metadata,
    Column("user_id", Id, primary_key=True),
    _key("experiment"),
    Column("arm", Integer, nullable=False),
    *map(_count, ("first_at", "lists")),
    Column("outcome", Double, nullable=False),
    sqlite_with_rowid=False,
)

DERIVED = lists, credits, daily_lists, daily_places, daily_actions, feedback, members
"""All but the cursor."""
