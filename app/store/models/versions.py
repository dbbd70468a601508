"""The kept versions of the model, and which of them answers."""

from dataclasses import dataclass, field, fields
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, exists, insert, select, update

from ...errors import NotFoundError
from ..db import tables
from ..db.database import Database
from ..db.state import Change, changing, read_state
from ..jobs.queue import overrule_open_refits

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
    """Make a version answer. Going back to one that has answered before a newer one pins it."""
    connection, state = change.connection, change.state
    if version == state.active_model:
        return
    has_served = read_model(connection, version).activated_at is not None
    newer = exists().where(_models.version > version, _models.activated_at.is_not(None))
    state.active_model, state.pinned = version, has_served and bool(connection.scalar(select(newer)))
    connection.execute(
        update(tables.models).where(_models.version == version).values(activated_at=change.now)
    )


def activate_by_hand(database: Database, version: int) -> None:
    with changing(database) as change:
        activate(change, version)
        overrule_open_refits(change)


def prune(change: Change, keep: int) -> None:
    """Keep that many of the versions that answered last, and as many trials, which never did.

    So no trial pushes out a version to roll back to. `archives.sweep_archives` frees the room of the rest.
    """
    rows = change.connection.execute(select(_models.version, _models.activated_at)).all()
    served = [version for _, version in sorted((at, version) for version, at in rows if at is not None)]
    oldest = sorted(served)[-keep] if len(served) >= keep else 0
    trials = sorted(version for version, at in rows if at is None and version > oldest)
    kept = {*served[-keep:], *trials[-keep:], change.state.active_model}
    if unwanted := {version for version, _ in rows} - kept:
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
