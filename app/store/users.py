"""Finding users."""

from typing import NamedTuple

from sqlalchemy import func, select

from ..limits import MAX_ID_LENGTH
from .db import tables
from .db.database import Database

_users, _ratings = tables.users.c, tables.ratings.c
_RATING_COUNT = select(func.count()).where(_ratings.user_key == _users.key).scalar_subquery()
_LAST_CHARACTER = "\U0010ffff"


class ListedUser(NamedTuple):
    key: int
    id: str
    rating_count: int


def list_users(database: Database, limit: int, after_key: int = 0, prefix: str = "") -> list[ListedUser]:
    """Users in the order of their creation, whose ids begin with `prefix`."""
    query = select(_users.key, _users.id, _RATING_COUNT).where(_users.key > after_key)
    if prefix:
        # Unlike LIKE, a range uses the index and heeds case on both databases.
        query = query.where(_users.id >= prefix, _users.id <= prefix.ljust(MAX_ID_LENGTH, _LAST_CHARACTER))
    with database.reading() as connection:
        return [ListedUser(*row) for row in connection.execute(query.order_by(_users.key).limit(limit))]
