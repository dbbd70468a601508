"""What a server process does unasked."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from ..errors import RankfillError
from ..serving.loop.ledger import TICK_SECONDS
from ..store.imports import staging
from ..store.ratings.extremes import settle_range
from .context import Context

_INTERVAL_SECONDS = 1
_PAUSE_SECONDS = 0.01
# Pruning takes the write lock, so it is done seldom.
_PRUNING_SECONDS = 10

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
    timed = [
        *((chore, _INTERVAL_SECONDS) for chore in chores),
        (partial(_keep_the_ledger, context, stop), TICK_SECONDS),
        (context.ledger.prune_log, _PRUNING_SECONDS),
    ]
    threads = [threading.Thread(target=_repeat, args=(*each, stop), daemon=True) for each in timed]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join(_INTERVAL_SECONDS)


def _keep_the_ledger(context: Context, stop: threading.Event) -> None:
    try:
        # The pause lets another process have the lists' lock.
        while context.ledger.tick() and not stop.wait(_PAUSE_SECONDS):
            pass
    finally:
        context.metrics.count_dropped(context.ledger.buffer.take_dropped())


def _repeat(chore: Callable[[], object], seconds: float, stop: threading.Event) -> None:
    """A failure is logged when it begins, not every second."""
    failing = False
    while not stop.wait(seconds):
        try:
            chore()
            failing = False
        except Exception as error:
            if not failing:
                log.warning("%s", error, exc_info=not isinstance(error, RankfillError))
            failing = True
