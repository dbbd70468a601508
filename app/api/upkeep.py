"""What a server process does unasked."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..errors import RankfillError
from ..store.imports import staging
from ..store.ratings.extremes import settle_range
from .context import Context

_INTERVAL_SECONDS = 1

log = logging.getLogger("rankfill.api")


@contextmanager
def upkeep(context: Context) -> Iterator[None]:
    stop = threading.Event()
    chores: list[Callable[[], object]] = [
        context.answers.replica.current_state,  # so that a quiet server is not behind when a request comes
        lambda: context.answers.replica.follow_refit(stop),
        lambda: staging.resume(context.database, stop.is_set),
        lambda: settle_range(context.database),
    ]
    threads = [threading.Thread(target=_repeat, args=(chore, stop), daemon=True) for chore in chores]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join(_INTERVAL_SECONDS)


def _repeat(chore: Callable[[], object], stop: threading.Event) -> None:
    """A failure is logged when it begins, not every second."""
    failing = False
    while not stop.wait(_INTERVAL_SECONDS):
        try:
            chore()
            failing = False
        except Exception as error:
            if not failing:
                log.warning("%s", error, exc_info=not isinstance(error, RankfillError))
            failing = True
