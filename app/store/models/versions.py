"""The kept versions of the model, and which of them answers."""

from dataclasses import dataclass, field, fields
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from ...errors import NotFoundError
from ..db import tables
from ..db.database import Database
from ..db.state import Change, changing, read_state
from ..jobs.queue import cancel_automatic_jobs

_models = tables.models.c


@dataclass(frozen=True)
class NewModel:
    """A model whose archive is written."""

    request: dict[str, Any]
    report: dict[str, Any]
    revision: int
    rating_changes: int
    archive: str
    format_version: int
    checksum: str
    event_changes: int = field(default=0, kw_only=True)

    @property
    def changes(self) -> int:
        return self.rating_changes + self.event_changes


@dataclass(frozen=True)
class StoredModel(NewModel):
    version: int
    trained_at: float
    activated_at: float | None


_MODELS = select(*(_models[each.name] for each in fields(StoredModel))).order_by(_models.version.desc())


def add_model(change: Change, model: NewModel) -> int:
    """Returns its version."""
    added = insert(tables.models).values(**vars(model), trained_at=change.now).returning(_models.version)
    return int(change.connection.execute(added).scalar_one())


def activate(change: Change, version: int) -> None:
    """Make a version answer. One that is not the newest is pinned."""
    connection = change.connection
    stamped = update(tables.models).where(_models.version == version).values(activated_at=change.now)
    if not connection.execute(stamped).rowcount:
        raise _no_such_model(version)
    change.state.active_model = version
    change.state.pinned = version != connection.scalar(select(func.max(_models.version)))


def activate_by_hand(database: Database, version: int) -> None:
    with changing(database) as change:
        activate(change, version)
        # One that is under way would undo the choice when it ends.
        cancel_automatic_jobs(change)


def prune(change: Change, keep: int) -> None:
    """Forget all but the newest versions and the active one. `archives.sweep_archives` frees their room."""
    versions = change.connection.scalars(select(_models.version).order_by(_models.version.desc())).all()
    if unwanted := set(versions[keep:]) - {change.state.active_model}:
        change.connection.execute(delete(tables.models).where(_models.version.in_(unwanted)))


def read_model(connection: Connection, version: int) -> StoredModel:
    for model in _find(connection, _models.version == version):
        return model
    raise _no_such_model(version)


def read_active_model(connection: Connection) -> StoredModel | None:
    version = read_state(connection).active_model
    return None if version is None else read_model(connection, version)


def read_models(connection: Connection, limit: int, before_version: int | None = None) -> list[StoredModel]:
    """Newest first."""
    return _find(
        connection, *([] if before_version is None else [_models.version < before_version]), limit=limit
    )


def read_once_active(connection: Connection) -> list[StoredModel]:
    """The models that have answered, the one that did so last coming first."""
    models = _find(connection, _models.activated_at.is_not(None))
    return sorted(models, key=lambda model: model.activated_at or 0, reverse=True)


def _find(
    connection: Connection, *conditions: ColumnElement[bool], limit: int | None = None
) -> list[StoredModel]:
    return [
        StoredModel(**row._asdict()) for row in connection.execute(_MODELS.where(*conditions).limit(limit))
    ]


def _no_such_model(version: int) -> NotFoundError:
    return NotFoundError(
        f"There is no model version {version}. GET /v1/admin/models lists those that are kept."
    )
