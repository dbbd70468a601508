"""What can be exported. The routes and the commands both come here."""

from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, NamedTuple

from ..store.db.database import Database
from ..store.events.exports import event_pages
from ..store.items.catalogue import StoredItem
from ..store.items.exports import item_pages
from ..store.ratings.exports import rating_pages
from ..store.user_properties import user_pages
from .options import ExportFormat, Subject
from .writers import file_of_events, file_of_items, file_of_ratings, file_of_users


class Export(NamedTuple):
    pages: Callable[[Database], Generator[Any, None, None]]
    """The store at one moment. Close the generator to let the moment go."""
    rows_in: Callable[[Any], int]
    file_of: Callable[[Iterable[Any], ExportFormat], Iterator[bytes]]


def _catalogue_pages(database: Database) -> Generator[list[StoredItem], None, None]:
    with database.reading() as connection:
        yield from item_pages(connection)


EXPORTS: dict[Subject, Export] = {
    "ratings": Export(rating_pages, lambda page: len(page.users), file_of_ratings),
    "events": Export(event_pages, lambda page: len(page.users), file_of_events),
    "items": Export(_catalogue_pages, len, file_of_items),
    "users": Export(user_pages, len, file_of_users),
}
