"""What `rankfill serve --demo` runs on."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ...settings import load_settings
from ...store.db.schema import open_database
from ...store.db.state import changing
from ...store.items.catalogue import write_items
from ...store.ratings.batch import RatingBatch
from ...store.ratings.upsert import write_ratings
from ...worker.requests import RetrainRequest
from ..commands.training import run_job
from .films import FANS, generate


@contextmanager
def demo_store() -> Iterator[str]:
    """The URL of a store that is filled and fitted, and is deleted when the block ends."""
    with TemporaryDirectory(prefix="rankfill-demo-", ignore_cleanup_errors=True) as folder:
        url = f"sqlite:///{Path(folder, 'demo.db')}"
        films, ratings = generate()
        with open_database(url) as database:
            with changing(database) as change:
                write_items(change, films)
                write_ratings(change, RatingBatch.of(ratings))
            run_job(database, load_settings(database_url=url), RetrainRequest())
        yield url


def banner(base_url: str, with_key: bool = False) -> str:
    first, *others = FANS
    key = "-H 'Authorization: Bearer YOUR_KEY' " if with_key else ""
    return (
        "Demo: the films and their viewers are synthetic, and the store is deleted when you stop it.\n"
        f"The dashboard is at {base_url}. Or try:\n\n"
        f"  curl {key}'{base_url}/v1/users/{first}/recommendations?k=5'\n\n"
        f"Other users: {', '.join(others)}, viewer-1, viewer-2, ...\n"
    )
