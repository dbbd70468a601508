"""Running one claimed job to its end, whichever end that is."""

import logging
import threading
import time

from rankfill._core.errors import FitError
from rankfill._core.progress import Progress

from ..errors import DatabaseLimitError, RankfillError, UnavailableError
from ..settings import Settings
from ..store.db.database import Database
from ..store.db.state import changing
from ..store.jobs import leases
from ..store.jobs.queue import StoredJob
from ..store.models.archives import sweep_archives
from ..store.snapshots.blocks import sweep_blocks
from ..store.snapshots.mirror import Mirror
from ..warming import Warming
from .heartbeat import Heartbeat, StoppingError
from .memory import release_freed_memory
from .training import compare_algorithms, retrain

_WORK = {"retrain": retrain, "compare": compare_algorithms}
_OUT_OF_MEMORY = "The fit ran out of memory. Give the worker more, or ask for a lower rank."
_NO_ROOM_FOR_A_STACK = "can't start new thread"

log = logging.getLogger("rankfill.worker")


def execute(
    database: Database,
    settings: Settings,
    job: StoredJob,
    stop: threading.Event,
    watcher: Progress | None = None,
    warming: Warming | None = None,
    mirror: Mirror | None = None,
) -> None:
    """If the database goes away this raises, and the job is taken up again once its lease has run out."""
    log.info("Job %d (%s) started", job.id, job.kind)
    started = time.monotonic()
    try:
        with Heartbeat(database, job, stop, watcher) as heartbeat:
            if warming is not None:
                heartbeat.wait_for_the_compiler(warming.stop)
            error = _attempt(database, settings, job, heartbeat.report, mirror)
        if error is None:
            log.info("Job %d ended after %.1f s", job.id, time.monotonic() - started)
        else:
            log.warning("Job %d failed: %s", job.id, error)
            with changing(database) as change:
                leases.finish(change, job, "failed", error=error)
    except leases.LeaseLostError:
        log.info("Job %d was cancelled, or has passed to another worker", job.id)
    except StoppingError:
        leases.release(database, job)
        log.info("Job %d is back in the queue", job.id)
    release_freed_memory()
    sweep_archives(database)
    sweep_blocks(database)


def _attempt(
    database: Database, settings: Settings, job: StoredJob, progress: Progress, mirror: Mirror | None
) -> str | None:
    """Returns why the job failed, if it did. A second try would fail in the same way."""
    try:
        _WORK[job.kind](database, settings, job, progress, mirror)
    except (leases.LeaseLostError, StoppingError):
        raise
    except UnavailableError as error:
        # An outage may pass. But left to its lease, the last attempt would be put down to a lost worker.
        if isinstance(error, DatabaseLimitError) or job.attempts >= leases.MAX_ATTEMPTS:
            return error.detail
        raise
    except (FitError, RankfillError) as error:
        return str(error)
    except MemoryError:
        return _OUT_OF_MEMORY
    except Exception as error:
        if str(error) == _NO_ROOM_FOR_A_STACK:
            return _OUT_OF_MEMORY
        log.exception("Job %d met an unexpected error", job.id)
        return f"An unexpected {type(error).__name__} ended the job. The worker's log has the details."
    return None
