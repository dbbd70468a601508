"""The worker's life: look for a job, run it, look again."""

import logging
import threading
import time
from contextlib import closing

from rankfill._core.progress import Progress
from rankfill._core.training.warm_up import warm_up_fitting

from ..errors import RankfillError
from ..settings import Settings
from ..store.db.database import Database
from ..store.jobs.leases import claim
from ..store.snapshots.mirror import Mirror
from ..warming import Warming
from .execution import execute
from .memory import release_freed_memory
from .retention import Retention
from .schedule import RefitSchedule

# How long a new job may wait for an idle worker. Each poll is a query.
POLL_SECONDS = 0.2
# How late an automatic refit may be noticed. Each look takes a few queries.
_SCHEDULE_SECONDS = 1
# Keeps a worker that has lost its database from spinning.
_RETRY_SECONDS = 2
# Other writers need a gap between a sweep's transactions.
_SWEEP_PAUSE_SECONDS = 0.02

log = logging.getLogger("rankfill.worker")


def work(database: Database, settings: Settings, stop: threading.Event) -> None:
    """Run jobs until `stop` is set. In between it compiles what they need, and waits out an outage."""
    schedule = RefitSchedule(database, settings)
    retention = Retention(database, settings.event_days) if settings.event_days else None
    next_tick = 0.0
    log.info("The worker is ready")
    with Warming(_warm_up) as warming, closing(Mirror()) as mirror:
        while not stop.is_set():
            try:
                if settings.auto_retrain and time.monotonic() >= next_tick:
                    next_tick = time.monotonic() + _SCHEDULE_SECONDS
                    schedule.tick()
                sweeping = retention is not None and retention.step()
                if job := claim(database):
                    execute(
                        database,
                        settings,
                        job,
                        stop,
                        warming=warming,
                        mirror=mirror if settings.auto_retrain else None,
                    )
                else:
                    warming.start()
                    stop.wait(_SWEEP_PAUSE_SECONDS if sweeping else POLL_SECONDS)
            except RankfillError as error:
                log.warning("%s", error)
                stop.wait(_RETRY_SECONDS)


def _warm_up(progress: Progress) -> None:
    warm_up_fitting(progress)
    release_freed_memory()
