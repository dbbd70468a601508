"""How a worker tells the servers that a model is saved and about to be activated: by its job's stage."""

from typing import NamedTuple

from sqlalchemy import Connection, select

from ..db import tables
from ..db.database import Database
from ..db.sql import Now

STAGE = "handing over"
# How often a server looks at a running refit. The worker's pause must allow for it.
POLL_SECONDS = 0.05

_jobs = tables.jobs.c
_RUNNING = select(_jobs.lease, _jobs.stage).where(
    _jobs.status == "running", _jobs.kind == "retrain", _jobs.lease_ends_at >= Now()
)


class RunningRefit(NamedTuple):
    archive: str
    is_offered: bool


def running_refit(database: Database) -> RunningRefit | None:
    return next((RunningRefit(lease, stage == STAGE) for lease, stage in database.fetch(_RUNNING)), None)


def is_offered(connection: Connection, archive: str) -> bool:
    """If so, this transaction sees the whole archive."""
    return connection.scalar(_RUNNING.where(_jobs.lease == archive, _jobs.stage == STAGE)) is not None
