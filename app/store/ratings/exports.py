"""Reading out every rating."""

from collections.abc import Generator, Sequence
from typing import NamedTuple

from ..db import tables
from ..db.database import Database
from ..db.scanning import named_pages

# A larger page takes fewer queries, and more memory.
PAGE_ROWS = 50_000


class RatingColumns(NamedTuple):
    users: Sequence[str]
    items: Sequence[str]
    ratings: Sequence[float]
    timestamps: Sequence[int]
    """Epoch microseconds."""


def rating_pages(database: Database) -> Generator[RatingColumns, None, None]:
    """The ratings as they were at one moment, user by user. Close the generator to let the moment go."""
    columns = tables.ratings.c.rating, tables.ratings.c.rated_at
    with database.reading() as connection:
        for page in named_pages(connection, tables.ratings, columns, PAGE_ROWS):
            yield RatingColumns(*page)
