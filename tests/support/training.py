"""Refits without a server."""

import threading

from rankfill._app.serving.diagnostics import active_diagnostics
from rankfill._app.store.db.state import changing
from rankfill._app.store.jobs import leases, queue
from rankfill._app.store.jobs.leases import LEASE_SECONDS
from rankfill._app.worker.execution import execute
from rankfill._app.worker.foreground import run_now
from rankfill._app.worker.requests import RetrainRequest
from tests.support.api import QUICK_FIT


def refit(database, settings, on_progress=None, **changes):
    """Run a quick refit here, and return its job."""
    return run_now(database, settings, RetrainRequest(**QUICK_FIT | changes), on_progress)


def lose_the_workers(database):
    """Move on to the moment when every lease has run out."""
    with changing(database) as change:
        change.connection.exec_driver_sql(
            f"UPDATE rankfill_jobs SET lease_ends_at = lease_ends_at - {LEASE_SECONDS + 1}"
        )


def damage_model(database, version):
    with database.writing() as connection:
        connection.exec_driver_sql(
            "UPDATE rankfill_model_chunks SET data = substr(data, 2) "
            f"WHERE archive = (SELECT archive FROM rankfill_models WHERE version = {version})"
        )


def refit_automatically(database, settings):
    with changing(database) as change:
        job = queue.enqueue(change, "retrain", {}, automatic=True)
    execute(database, settings, leases.claim(database), threading.Event())
    assert queue.get_job(database, job.id).status == "succeeded"
    return active_diagnostics(database)
