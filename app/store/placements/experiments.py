"""Storing and reading experiments."""

from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, exists, func, insert, select, update

from ...errors import ConflictError, NotFoundError
from ...limits import MAX_EXPERIMENTS
from ..db.database import Database
from ..db.placement_tables import experiments
from ..db.state import Change, changing
from .placements import ensure_placement, note_edit, refuse_while_running

_experiments = experiments.c


class StoredExperiment(NamedTuple):
    id: int
    name: str
    placement: str
    design: dict[str, Any]
    started_at: float
    stopped_at: float | None
    result: dict[str, Any] | None


def start_experiment(
    database: Database, name: str, placement: str, design: dict[str, Any]
) -> StoredExperiment:
    with changing(database) as change:
        connection = change.connection
        if connection.scalar(select(exists().where(_experiments.name == name))):
            raise ConflictError(f"There is an experiment {name!r} already. Choose another name.")
        refuse_while_running(connection, placement)
        ensure_placement(change, placement)
        if connection.execute(select(func.count(_experiments.id))).scalar_one() >= MAX_EXPERIMENTS:
            oldest = select(func.min(_experiments.id)).where(_experiments.stopped_at.is_not(None))
            connection.execute(delete(experiments).where(_experiments.id == connection.scalar(oldest)))
        row = {"name": name, "placement": placement, "design": design, "started_at": change.now}
        connection.execute(insert(experiments), row)
        note_edit(change)
        return find_experiment(connection, name)


def freeze_experiment(change: Change, name: str, result: dict[str, Any]) -> None:
    stop = update(experiments).where(_experiments.name == name)
    change.connection.execute(stop, {"stopped_at": change.now, "result": result})
    note_edit(change)


def find_experiment(connection: Connection, name: str) -> StoredExperiment:
    if (row := connection.execute(select(experiments).where(_experiments.name == name)).first()) is None:
        raise NotFoundError(f"There is no experiment {name!r}.")
    return StoredExperiment(*row)


def running_experiments(connection: Connection) -> list[StoredExperiment]:
    running = select(experiments).where(_experiments.stopped_at.is_(None))
    return [StoredExperiment(*row) for row in connection.execute(running)]


def list_experiments(database: Database, limit: int, before: int | None = None) -> list[StoredExperiment]:
    """Newest first."""
    query = select(experiments).order_by(_experiments.id.desc()).limit(limit)
    with database.reading() as connection:
        rows = connection.execute(query if before is None else query.where(_experiments.id < before))
        return [StoredExperiment(*row) for row in rows]
