"""What the decision to start a refit rests on, read at one moment."""

from dataclasses import dataclass

from sqlalchemy import Connection, select

from .db.sql import Now
from .db.state import State, read_state
from .jobs.queue import StoredJob, last_automatic_job, open_jobs
from .models.versions import StoredModel, read_model


@dataclass(frozen=True)
class Freshness:
    now: float
    state: State
    model: StoredModel | None
    """The active one."""
    last_automatic: StoredJob | None
    refit_under_way: bool


def read_freshness(connection: Connection) -> Freshness:
    state = read_state(connection)
    return Freshness(
        now=connection.execute(select(Now())).scalar_one(),
        state=state,
        model=None if state.active_model is None else read_model(connection, state.active_model),
        last_automatic=last_automatic_job(connection),
        refit_under_way=any(job.kind == "retrain" for job in open_jobs(connection)),
    )
