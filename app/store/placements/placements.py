"""Storing and reading placements."""

import secrets
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, exists, func, insert, select, update

from ...errors import ConflictError, InvalidInputError, NotFoundError
from ...limits import MAX_PLACEMENTS
from ..db.database import Database
from ..db.placement_tables import experiments, placements
from ..db.state import Change, changing

_placements = placements.c


class StoredPlacement(NamedTuple):
    id: int
    name: str
    settings: dict[str, Any]


def read_placements(connection: Connection) -> list[StoredPlacement]:
    """Oldest first."""
    return [StoredPlacement(*row) for row in connection.execute(select(placements).order_by(_placements.id))]


def find_placement(connection: Connection, name: str) -> StoredPlacement:
    if (row := connection.execute(select(placements).where(_placements.name == name)).first()) is None:
        raise NotFoundError(f"There is no placement {name!r}.")
    return StoredPlacement(*row)


def put_placement(database: Database, name: str, settings: dict[str, Any]) -> None:
    with changing(database) as change:
        ensure_placement(change, name)
        set_settings(change, name, settings)


def add_placement(database: Database, name: str) -> None:
    with changing(database) as change:
        ensure_placement(change, name)


def delete_placement(database: Database, name: str) -> None:
    """Its lists and totals are out of reach at once, and `lists.sweeping` deletes them."""
    with changing(database) as change:
        refuse_while_running(change.connection, name)
        if change.connection.execute(delete(placements).where(_placements.name == name)).rowcount:
            note_edit(change)


def ensure_placement(change: Change, name: str) -> None:
    """One that is new has the defaults."""
    connection = change.connection
    if not connection.scalar(select(exists().where(_placements.name == name))):
        check_room_for_placement(connection.execute(select(func.count(_placements.id))).scalar_one(), name)
        connection.execute(insert(placements), {"name": name, "settings": {}})
        note_edit(change)


def check_room_for_placement(count: int, name: str) -> None:
    if count >= MAX_PLACEMENTS:
        raise InvalidInputError(
            f"A store can hold at most {MAX_PLACEMENTS} placements, and {name!r} would be one more. "
            "A placement is a kind of spot, such as home or product-page. Delete those that are not in use."
        )


def set_settings(change: Change, name: str, settings: dict[str, Any]) -> None:
    change.connection.execute(update(placements).where(_placements.name == name), {"settings": settings})
    note_edit(change)


def refuse_while_running(connection: Connection, placement: str) -> None:
    is_running = (experiments.c.placement == placement) & experiments.c.stopped_at.is_(None)
    if (name := connection.scalar(select(experiments.c.name).where(is_running))) is not None:
        raise ConflictError(
            f"The experiment {name!r} is running on the placement {placement!r}. Stop it first."
        )


def note_edit(change: Change) -> None:
    """The stamp is random, so that no edit after a restore can be taken for one from before."""
    has_placements = change.connection.scalar(select(exists().select_from(placements)))
    change.state.placements_stamp = secrets.randbits(62) + 1 if has_placements else 0
    # From here on the position also tells that there may be lists to look after.
    change.state.credit_position = max(change.state.credit_position, 1)
