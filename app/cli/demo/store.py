"""What `rankfill serve --demo` runs on."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ...dashboard.pages import DEMO_STORE
from ...settings import load_settings
from ...store.db.schema import open_database
from ...store.db.state import changing
from ...store.events.batch import EventBatch
from ...store.events.upsert import write_events
from ...store.items.catalogue import ItemFields, write_items
from ...store.ratings.batch import RatingBatch
from ...store.ratings.upsert import write_ratings
from ...worker.requests import RetrainRequest
from ..jobs import run_job
from .films import Film, catalogue
from .viewers import FANS, simulate
from .visits import visit


@contextmanager
def demo_store() -> Iterator[str]:
    """The URL of a store that is filled, fitted and visited, and is deleted when the block ends."""
    with TemporaryDirectory(prefix="rankfill-demo-", ignore_cleanup_errors=True) as folder:
        url = f"sqlite:///{Path(folder, DEMO_STORE)}"
        films = catalogue()
        ratings, events = simulate(films)
        with open_database(url) as database:
            with changing(database) as change:
                write_items(change, {film.id: _fields(film) for film in films})
                write_ratings(change, RatingBatch.of(ratings))
                write_events(change, EventBatch.of(events))
            settings = load_settings(database_url=url)
            run_job(database, settings, RetrainRequest())
            visit(database, settings, films, ratings)
        yield url


def _fields(film: Film) -> ItemFields:
    return ItemFields(
        title=film.title, tags=film.tags, description=film.description, properties=film.properties
    )


def banner(base_url: str, with_key: bool = False) -> str:
    first, *others = FANS
    key = "-H 'Authorization: Bearer YOUR_KEY' " if with_key else ""
    return (
        "Demo: the films and their viewers are synthetic, and their visits are simulated.\n"
        "The store is deleted when you stop it.\n"
        f"The dashboard is at {base_url}. Or try:\n\n"
        f"  curl {key}'{base_url}/v1/users/{first}/recommendations?k=5'\n\n"
        f"Other users: {', '.join(others)}, viewer-1, viewer-2, ...\n"
    )
