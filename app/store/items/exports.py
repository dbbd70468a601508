"""Reading out the catalogue."""

from collections.abc import Iterator

from sqlalchemy import Connection

from .catalogue import StoredItem, read_items

# Fewer than for ratings, since an item may have a long description.
PAGE_ROWS = 2_000


def item_pages(connection: Connection) -> Iterator[list[StoredItem]]:
    """In the order of their creation.

    Within one `Database.reading` every pass gives the same items, so a first one can collect the columns.
    """
    last_key = 0
    while page := read_items(connection, PAGE_ROWS, last_key):
        last_key = page[-1].key
        yield page
