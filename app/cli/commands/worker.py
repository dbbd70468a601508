import os
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Annotated

import typer

from ..options import DatabaseUrl

# A fit gives way to servers on the same machine.
_NICENESS = 10


def worker(
    database_url: DatabaseUrl = None,
    supervised: Annotated[bool, typer.Option(hidden=True, help="Stop when standard input closes.")] = False,
) -> None:
    """Run a training worker alone, at low priority. Any number can share a database."""
    # First of all, since only threads that start later inherit it, and the imports below are work too.
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    if supervised:
        threading.Thread(target=_stop_with, args=(_take_input(), stop), name="parent", daemon=True).start()

    from ...logs import start_logging
    from ...settings import load_settings
    from ...store.db.schema import open_database
    from ...worker.loop import work
    from ...worker.requests import first_algorithm

    settings = load_settings(database_url=database_url)
    first_algorithm(settings)
    start_logging(settings)
    # A supervisor has opened the store already, so if there is none it is being restored.
    with open_database(settings.database_url, create=not supervised) as database:
        work(database, settings, stop)


def _take_input() -> int:
    """Move standard input to a descriptor that no library knows.

    On Windows, loading a library such as SciPy's BLAS hangs for as long as a thread waits on standard input.
    """
    pipe = os.dup(sys.stdin.fileno())
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    return pipe


def _stop_with(pipe: int, stop: threading.Event) -> None:
    """With the parent gone, nobody else would end a step that takes too long."""
    from ...worker.supervisor import STOP_SECONDS

    while os.read(pipe, 1024):
        pass
    stop.set()
    time.sleep(STOP_SECONDS)
    os._exit(1)
