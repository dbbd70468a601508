"""Runs a job in this process, with a progress bar."""

from typing import TYPE_CHECKING

from ..errors import ConflictError
from .display import progress_bar

if TYPE_CHECKING:
    from ..settings import Settings
    from ..store.db.database import Database
    from ..store.jobs.queue import StoredJob
    from ..worker.requests import CompareRequest, RetrainRequest


def run_job(
    database: "Database", settings: "Settings", request: "RetrainRequest | CompareRequest"
) -> "StoredJob":
    from ..worker.foreground import run_now

    with progress_bar("Starting") as progress:
        job = run_now(database, settings, request, progress)
    if job.status != "succeeded":
        raise ConflictError(job.error or f"The job was {job.status}.")
    return job
