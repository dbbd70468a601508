"""One job from request to outcome, for a caller who waits."""

import threading
import time
from contextlib import suppress

from rankfill._app.errors import ConflictError
from rankfill._app.settings import Settings
from rankfill._app.store.database import Database
from rankfill._app.store.jobs import Job, cancel_job, get_job
from rankfill._app.store.leases import claim
from rankfill._app.worker.execution import execute
from rankfill._app.worker.heartbeat import Progress
from rankfill._app.worker.loop import POLL_SECONDS
from rankfill._app.worker.requests import CompareRequest, RetrainRequest, submit


def run_now(
    database: Database,
    settings: Settings,
    request: RetrainRequest | CompareRequest,
    on_progress: Progress | None = None,
) -> Job:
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
