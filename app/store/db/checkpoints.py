"""A guard against the WAL-reset bug, which sqlite.org/wal.html describes and many Pythons still have.

Before SQLite 3.51.3, a checkpoint that begins just as another connection starts the log over can lose
commits. Ours are the automatic ones, which run inside a commit but after it has given up the write lock. So
writers hold a second lock until their commit has returned, and no write overlaps a checkpoint.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import UnavailableError
from .engines import LOCK_SECONDS


@contextmanager
def between_checkpoints(database: Path) -> Iterator[None]:
    """Enter with the write lock held and nothing written yet, and leave after the commit."""
    # SQLite locks its other two files, and closing either of them here would drop those locks.
    log = Path(f"{database}-wal")
    if sys.platform == "win32" or not log.exists():
        yield
        return
    import fcntl

    deadline = time.monotonic() + LOCK_SECONDS
    with log.open("rb", buffering=0) as file:
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise UnavailableError("Another process is stuck in a checkpoint. Try again.") from None
                time.sleep(0.001)
        yield
