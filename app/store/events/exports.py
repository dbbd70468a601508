"""Reading out every event."""

from collections.abc import Generator, Sequence
from typing import NamedTuple

from ..db import tables
from ..db.database import Database
from ..db.scanning import named_pages
from .types import TYPE_NAME

# A larger page takes fewer queries, and more memory.
PAGE_ROWS = 50_000


class EventColumns(NamedTuple):
    users: Sequence[str]
    items: Sequence[str]
    types: Sequence[str]
    values: Sequence[float]
    timestamps: Sequence[int]
    """Epoch microseconds, or `UNSTAMPED`, which a file must leave blank."""


def event_pages(database: Database) -> Generator[EventColumns, None, None]:
    """The events as they were at one moment, user by user. Close the generator to let the moment go."""
    columns = TYPE_NAME, tables.events.c.value, tables.events.c.occurred_at
    with database.reading() as connection:
        for page in named_pages(connection, tables.events, columns, PAGE_ROWS):
            yield EventColumns(*page)
