"""Ratings for tests, and short ways to put them into a store and read them back."""

import random

from sqlalchemy import select

from rankfill._app.store.db import tables
from rankfill._app.store.db.state import changing
from rankfill._app.store.ratings.batch import Rating, RatingBatch
from rankfill._app.store.ratings.upsert import write_ratings


def two_camps(users=120, items=40, each=16):
    """Users `u0`, `u1`, ... like the items `i0`, `i1`, ... of their own parity, and dislike the others."""
    generator = random.Random(7)
    return [
        (f"u{user}", f"i{item}", generator.randint(1, 2) + 3 * (user % 2 == item % 2))
        for user in range(users)
        for item in generator.sample(range(items), each)
    ]


def rate(database, rows):
    """Store (user, item, rating[, microseconds]) rows. Returns which of them were superseded."""
    with changing(database) as change:
        return write_ratings(change, RatingBatch.of(Rating(*row) for row in rows)).tolist()


def stored_ratings(database):
    """Everything in the store, as {(user, item): (rating, microseconds)}."""
    ratings, users, items = tables.ratings, tables.users, tables.items
    query = (
        select(users.c.id, items.c.id, ratings.c.rating, ratings.c.rated_at)
        .outerjoin_from(ratings, users, users.c.key == ratings.c.user_key)
        .outerjoin(items, items.c.key == ratings.c.item_key)
    )
    with database.reading() as connection:
        return {(user, item): (rating, at) for user, item, rating, at in connection.execute(query)}


def rows_of(ratings):
    return list(zip(ratings.users.astype(str), ratings.items.astype(str), ratings.values, strict=True))
