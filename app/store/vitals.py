"""What monitoring asks of the store, read at one moment."""

from dataclasses import dataclass

from sqlalchemy import select

from rankfill._app.store import tables
from rankfill._app.store.database import Database
from rankfill._app.store.jobs import Job, find_jobs, open_jobs
from rankfill._app.store.models import StoredModel, read_model
from rankfill._app.store.sql import Now
from rankfill._app.store.state import State, read_state

_jobs = tables.jobs.c


@dataclass(frozen=True)
class Vitals:
    now: float
    state: State
    model: StoredModel | None
    """The active one."""
    open_jobs: list[Job]
    last_refit_failed: bool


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
            last_refit_failed=any(job.status == "failed" for job in ended),
        )
