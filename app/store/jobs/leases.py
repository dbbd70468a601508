"""The worker's side of the job queue.

A claim gives a lease with a token of its own, which heartbeats renew. Whatever a worker then does to the job
names that token, so one that was given up for lost, or whose job was cancelled, can change nothing.
"""

import uuid
from typing import Any

from sqlalchemy import ColumnElement, Connection, select, update

from ..db import tables
from ..db.database import Database
from ..db.sql import Now
from ..db.state import Change, changing
from .queue import IS_OPEN, Status, StoredJob, end_jobs, read_job

# A shorter lease frees a dead worker's job sooner, but may be lost by one that only stalls.
LEASE_SECONDS = 30
# A job that kills its worker must not be tried for ever.
MAX_ATTEMPTS = 3

_jobs = tables.jobs.c
_EXPIRED = (_jobs.status == "running") & (_jobs.lease_ends_at < Now())
_OPEN = (
    select(_jobs.id, _jobs.kind, _jobs.status, _EXPIRED.label("expired")).where(IS_OPEN).order_by(_jobs.id)
)
_WAITING = {"status": "queued", "stage": None, "progress": 0, "lease": None, "lease_ends_at": None}
_GIVEN_UP = (
    f"The worker was lost, or lost the database, during each of {MAX_ATTEMPTS} attempts. "
    "It may have run out of memory: give it more, or ask for a lower rank."
)


class LeaseLostError(Exception):
    """The job was cancelled, or handed to another worker."""


def claim(database: Database, only: int | None = None) -> StoredJob | None:
    """Lease the oldest job that can run, or only the one with this id."""
    with database.reading() as connection:
        if _next_job(connection, only) is None:
            return None
    with changing(database) as change:
        connection, state = change.connection, change.state
        end_jobs(connection, _EXPIRED & (_jobs.attempts >= MAX_ATTEMPTS), "failed", error=_GIVEN_UP)
        connection.execute(update(tables.jobs).where(_EXPIRED).values(_WAITING))
        if (job_id := _next_job(connection, only)) is None:
            return None
        leased = update(tables.jobs).values(
            status="running",
            stage="starting",
            attempts=_jobs.attempts + 1,
            lease=uuid.uuid4().hex,
            lease_ends_at=change.now + LEASE_SECONDS,
            started_at=change.now,
            revision=state.revision,
            rating_changes=state.rating_changes,
            event_changes=state.event_changes,
        )
        connection.execute(leased.where(_jobs.id == job_id))
        return read_job(connection, job_id)


def renew(database: Database, job: StoredJob, stage: str, progress: float) -> bool:
    """Extend the lease and publish the progress. Returns whether the job is still this worker's."""
    renewal = update(tables.jobs).values(stage=stage, progress=progress, lease_ends_at=Now() + LEASE_SECONDS)
    with database.writing() as connection:
        return bool(connection.execute(renewal.where(_is_held(job))).rowcount)


def release(database: Database, job: StoredJob) -> None:
    """Hand the job back, as a worker that is told to stop does. The attempt does not count."""
    with changing(database) as change:
        handed_back = update(tables.jobs).values(**_WAITING, attempts=_jobs.attempts - 1)
        change.connection.execute(handed_back.where(_is_held(job)))


def finish(change: Change, job: StoredJob, status: Status, **outcome: Any) -> None:
    """End the job with its `model`, `result` or `error`. Raising undoes the rest of the transaction."""
    if status == "succeeded":
        outcome |= {"stage": "done", "progress": 1}
    if not end_jobs(change.connection, _is_held(job), status, **outcome):
        raise LeaseLostError


def _is_held(job: StoredJob) -> ColumnElement[bool]:
    return (_jobs.id == job.id) & (_jobs.status == "running") & (_jobs.lease == job.lease)


def _next_job(connection: Connection, only: int | None) -> int | None:
    """Refits run one at a time, so that a model never replaces one that saw newer data."""
    jobs = connection.execute(_OPEN).all()
    held = [job for job in jobs if job.status == "running" and not job.expired]
    refitting = any(job.kind == "retrain" for job in held)
    free = (job.id for job in jobs if job not in held and not (refitting and job.kind == "retrain"))
    return next((job_id for job_id in free if only in (None, job_id)), None)
