"""The job queue, as those who ask for work see it. `leases` is the worker's side."""

from dataclasses import dataclass, fields
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, delete, insert, select, update

from ...errors import BusyError, ConflictError, NotFoundError
from ...limits import MAX_WAITING_JOBS
from ..db import tables
from ..db.database import Database
from ..db.sql import Now
from ..db.state import Change, changing

Kind = Literal["retrain", "compare"]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

# Automatic refits would otherwise grow the table without end.
KEPT_JOBS = 1000
_jobs = tables.jobs.c
IS_OPEN = _jobs.status.in_(("queued", "running"))


@dataclass(frozen=True)
class StoredJob:
    """Times are epoch seconds."""

    id: int
    kind: Kind
    request: dict[str, Any]
    automatic: bool
    status: Status
    stage: str | None
    progress: float
    attempts: int
    lease: str | None
    revision: int
    rating_changes: int
    model: int | None
    error: str | None
    result: dict[str, Any] | None
    created_at: float
    started_at: float | None
    finished_at: float | None
    event_changes: int = 0

    @property
    def changes(self) -> int:
        return self.rating_changes + self.event_changes

    @property
    def is_open(self) -> bool:
        return self.status in ("queued", "running")


_JOBS = select(*(_jobs[field.name] for field in fields(StoredJob)))


def enqueue(change: Change, kind: Kind, request: dict[str, Any], *, automatic: bool = False) -> StoredJob:
    """Add a job, unless an identical one is still waiting: that one will see the same data."""
    connection, state = change.connection, change.state
    waiting = find_jobs(connection, _jobs.status == "queued")
    for job in waiting:
        if (job.kind, job.request, job.automatic) == (kind, request, automatic):
            return job
    if len(waiting) >= MAX_WAITING_JOBS:
        raise BusyError(f"{len(waiting)} jobs are waiting already. Cancel some, or check that a worker runs.")
    added = insert(tables.jobs).values(
        kind=kind,
        request=request,
        automatic=automatic,
        status="queued",
        progress=0,
        attempts=0,
        revision=state.revision,
        rating_changes=state.rating_changes,
        event_changes=state.event_changes,
        created_at=change.now,
    )
    job_id = connection.execute(added.returning(_jobs.id)).scalar_one()
    connection.execute(delete(tables.jobs).where(_jobs.id <= job_id - KEPT_JOBS, ~IS_OPEN))
    return read_job(connection, job_id)


def get_job(database: Database, job_id: int) -> StoredJob:
    with database.reading() as connection:
        return read_job(connection, job_id)


def list_jobs(database: Database, limit: int, before_id: int | None = None) -> list[StoredJob]:
    """Newest first."""
    with database.reading() as connection:
        return find_jobs(connection, *([] if before_id is None else [_jobs.id < before_id]), limit=limit)


def cancel_job(database: Database, job_id: int) -> StoredJob:
    """From this commit on the job can store nothing. Its worker notices at the next heartbeat."""
    with changing(database) as change:
        end_jobs(change.connection, _jobs.id == job_id, status="cancelled")
        job = read_job(change.connection, job_id)
    if job.status != "cancelled":
        raise ConflictError(f"Job {job_id} has already {job.status}, so it cannot be cancelled.")
    return job


def cancel_automatic_jobs(change: Change) -> None:
    end_jobs(change.connection, _jobs.automatic.is_(True), status="cancelled")


def overrule_open_refits(change: Change) -> None:
    """Keep the refits that were asked for before a version was chosen by hand from undoing that choice.

    One that only repeats the active model's request is cancelled. Any other goes on, as a trial.
    """
    connection = change.connection
    for job in find_jobs(connection, IS_OPEN, _jobs.kind == "retrain"):
        if job.request:
            trial = update(tables.jobs).values(request=job.request | {"activate": False})
            connection.execute(trial.where(_jobs.id == job.id))
        else:
            end_jobs(connection, _jobs.id == job.id, status="cancelled")


def open_jobs(connection: Connection) -> list[StoredJob]:
    return find_jobs(connection, IS_OPEN)


def last_automatic_job(connection: Connection) -> StoredJob | None:
    return next(iter(find_jobs(connection, _jobs.automatic.is_(True), limit=1)), None)


def read_job(connection: Connection, job_id: int) -> StoredJob:
    for job in find_jobs(connection, _jobs.id == job_id):
        return job
    raise NotFoundError(f"There is no job {job_id}. The last {KEPT_JOBS} are kept.")


def find_jobs(
    connection: Connection, *conditions: ColumnElement[bool], limit: int | None = None
) -> list[StoredJob]:
    query = _JOBS.where(*conditions).order_by(_jobs.id.desc()).limit(limit)
    return [StoredJob(*row) for row in connection.execute(query)]


def end_jobs(connection: Connection, condition: ColumnElement[bool], status: Status, **outcome: Any) -> int:
    """End the open jobs that meet the condition. Returns how many there were."""
    ended = {"status": status, "finished_at": Now(), "lease": None, "lease_ends_at": None}
    return connection.execute(update(tables.jobs).where(IS_OPEN, condition).values(ended | outcome)).rowcount
