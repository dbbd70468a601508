"""One job from request to outcome, for a caller who waits."""

import threading
import time
from contextlib import suppress

from rankfill._core.progress import Progress

from ..errors import ConflictError
from ..settings import Settings
from ..store.db.database import Database
from ..store.jobs.leases import claim
from ..store.jobs.queue import StoredJob, cancel_job, get_job
from .execution import execute
from .loop import POLL_SECONDS
from .requests import CompareRequest, RetrainRequest, submit


def run_now(
    database: Database,
    settings: Settings,
    request: RetrainRequest | CompareRequest,
    on_progress: Progress | None = None,
) -> StoredJob:
    """Queue the job and run it here, or follow it if a worker is quicker to claim it. Returns it once ended.

    It waits for a refit that is running elsewhere. Ctrl-C cancels it.
    """
    job = submit(database, request)
    try:
        while job.is_open:
            if claimed := claim(database, only=job.id):
                execute(database, settings, claimed, threading.Event(), on_progress)
            else:
                if on_progress:
                    on_progress(job.stage or "waiting", job.progress)
                time.sleep(POLL_SECONDS)
            job = get_job(database, job.id)
    except KeyboardInterrupt:
        with suppress(ConflictError):
            cancel_job(database, job.id)
        raise
    return job
