"""Refits without a server."""

from rankfill._app.worker.foreground import run_now
from rankfill._app.worker.requests import RetrainRequest
from tests.support.api import QUICK_FIT


def refit(database, settings, on_progress=None, **changes):
    """Run a quick refit here, and return its job."""
    return run_now(database, settings, RetrainRequest(**QUICK_FIT | changes), on_progress)


def damage_model(database, version):
    with database.writing() as connection:
        connection.exec_driver_sql(
            "UPDATE rankfill_model_chunks SET data = substr(data, 2) "
            f"WHERE archive = (SELECT archive FROM rankfill_models WHERE version = {version})"
        )
