"""Reading out every rating."""

from collections.abc import Generator, Sequence
from typing import NamedTuple

from sqlalchemy import literal, select, tuple_

from ..db import tables
from ..db.database import Database

PAGE_ROWS = 50_000


class RatingColumns(NamedTuple):
    users: Sequence[str]
    items: Sequence[str]
    ratings: Sequence[float]
    timestamps: Sequence[int]
    """Epoch microseconds."""


def rating_pages(database: Database) -> Generator[RatingColumns, None, None]:
    """The ratings as they were at one moment, user by user. Close the generator to let the moment go."""
    ratings, users, items = tables.ratings.c, tables.users.c, tables.items.c
    # Looked up row by row, so that no planner joins whole tables for each page.
    user = select(users.id).where(users.key == ratings.user_key).scalar_subquery()
    item = select(items.id).where(items.key == ratings.item_key).scalar_subquery()
    page = (
        select(user, item, ratings.rating, ratings.rated_at, ratings.user_key, ratings.item_key)
        .order_by(ratings.user_key, ratings.item_key)
        .limit(PAGE_ROWS)
    )
    last = 0, 0
    with database.reading() as connection:
        while rows := connection.execute(
            page.where(tuple_(ratings.user_key, ratings.item_key) > tuple_(*map(literal, last)))
        ).all():
            last = rows[-1].user_key, rows[-1].item_key
            yield RatingColumns(*list(zip(*rows, strict=True))[:4])
