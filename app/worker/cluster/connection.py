"""From the scheduler's address to a snapshot that lives on the cluster."""

import math
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial

import numpy as np

from rankfill._core.arrays import Integers
from rankfill._core.data.matrix import ITEMS, USERS, Matrix
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.errors import FitError

from ...errors import SetupError
from ...store.db.database import Database
from ...store.snapshots.blocks import read_block, write_blocks
from ...store.snapshots.snapshot import Keeper, Stream

# Long enough for a scheduler that is starting, and a wrong address still fails soon.
CONNECT_SECONDS = 15
# Ratings. It bounds the memory that one task needs.
_MOST_PER_BLOCK = 20_000_000


@contextmanager
def on_cluster(
    address: str, database: Database, lease: str, checkpoint: Callable[[], None]
) -> Iterator[Keeper]:
    """Gives what `take_snapshot` needs to leave the ratings there. `checkpoint` may raise to cancel."""
    try:
        from distributed import Client

        from .matrix import RemoteBlocks, RemoteMatrix
        from .tasks import Cluster
    except ImportError:
        raise SetupError(
            'RANKFILL_DASK_SCHEDULER needs Dask. Install it with: pip install ".[dask]"'
        ) from None

    def keep(stream: Stream) -> Matrix:
        count = max(threads, math.ceil(stream.count / _MOST_PER_BLOCK))
        bounds = _even_cuts(np.full(stream.shape[USERS], 1), count), _even_cuts(stream.item_counts, count)
        chunks = write_blocks(database, lease, stream.batches, bounds)
        load = partial(
            _load, url=database.url.render_as_string(hide_password=False), lease=lease, shape=stream.shape
        )

        def blocks(side: int) -> RemoteBlocks[RatingMatrix]:
            places = [{"side": side, "chunks": chunks[side, block]} for block in range(count)]
            return RemoteBlocks(cluster, cluster.submit(load, range(count), places), bounds[side])

        return RemoteMatrix(stream.shape, blocks(USERS), blocks(ITEMS))

    try:
        with (
            Client(address, timeout=CONNECT_SECONDS) as client,
            warnings.catch_warnings(),
        ):
            # The factors travel inside tasks on purpose.
            warnings.filterwarnings("ignore", "Sending large graph")
            cluster = Cluster(client, checkpoint)
            threads = cluster.threads
            yield keep
    except (OSError, CancelledError) as error:
        raise FitError(f"The Dask scheduler at {address} is out of reach: {error}") from error


def _even_cuts(weights: Integers, count: int) -> Integers:
    """Bounds of `count` runs of about equal weight. A row costs something even with few ratings."""
    work = np.cumsum(weights + 1)
    cuts = np.searchsorted(work, np.arange(1, count) * (work[-1] if len(work) else 0) / count)
    return np.concatenate(([0], cuts, [len(weights)]))


def _load(block: int, side: int, chunks: int, url: str, lease: str, shape: tuple[int, int]) -> RatingMatrix:
    with Database(url) as database:
        return RatingMatrix.from_triplets(*read_block(database, lease, side, block, chunks), shape)
