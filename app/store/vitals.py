"""What monitoring asks of the store, read at one moment."""

from dataclasses import dataclass

from sqlalchemy import select

from .db import tables
from .db.database import Database
from .db.sql import Now
from .db.state import State, read_state
from .jobs.queue import StoredJob, find_jobs, open_jobs
from .models.versions import StoredModel, read_model

_jobs = tables.jobs.c


@dataclass(frozen=True)
class Vitals:
    now: float
    state: State
    model: StoredModel | None
    """The active one."""
    open_jobs: list[StoredJob]
    failed_refit: StoredJob | None
    """The last refit that ran to an end, if it failed. If it has a model, that one is being held back."""


def read_vitals(database: Database) -> Vitals:
    with database.reading() as connection:
        state = read_state(connection)
        ended = find_jobs(
            connection, _jobs.kind == "retrain", _jobs.status.in_(("succeeded", "failed")), limit=1
        )
        return Vitals(
            now=connection.execute(select(Now())).scalar_one(),
            state=state,
            model=None if state.active_model is None else read_model(connection, state.active_model),
            open_jobs=open_jobs(connection),
            failed_refit=next((job for job in ended if _is_unresolved(job, state)), None),
        )


def _is_unresolved(job: StoredJob, state: State) -> bool:
    return job.status == "failed" and (job.model is None or job.model != state.active_model)
