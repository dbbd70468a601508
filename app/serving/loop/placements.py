"""Setting a placement up, and reading it back."""

from typing import Literal

from pydantic import BaseModel, Field

from ...errors import InvalidInputError
from ...store.db.database import Database
from ...store.placements import placements
from ...store.placements.experiments import running_experiments
from ..shaping import spec_of
from ..view import View
from .settings import PlacementOptions, PlacementSettings


class Placement(BaseModel):
    name: str = Field(examples=["home"])
    options: PlacementOptions = Field(examples=[{"k": 8}])
    learn: bool = Field(examples=[True])
    exploration: float = Field(examples=[0.1])
    impressions: Literal["served", "reported"]
    experiment: str | None = Field(description="The one that is running on it.", examples=[None])


class Placements(BaseModel):
    placements: list[Placement] = Field(description="All of them, oldest first.")


def put(database: Database, view: View, name: str, settings: PlacementSettings) -> Placement:
    check_options(view, settings.options, "options")
    placements.put_placement(database, name, settings.model_dump(mode="json"))
    return read(database, name)


def read(database: Database, name: str) -> Placement:
    return read_all(database, name).placements[0]


def read_all(database: Database, only: str | None = None) -> Placements:
    with database.reading() as connection:
        stored = (
            placements.read_placements(connection)
            if only is None
            else [placements.find_placement(connection, only)]
        )
        running = {each.placement: each.name for each in running_experiments(connection)}
    listed = [
        Placement(name=name, experiment=running.get(name), **dict(PlacementSettings.model_validate(settings)))
        for _, name, settings in stored
    ]
    return Placements(placements=listed)


def check_options(view: View, stored: PlacementOptions, where: str) -> None:
    """They are checked against the catalogue now, and never fail a list afterwards."""
    options = stored.to_options(as_stored=False)
    try:
        spec_of(view, options, options.order)
    except InvalidInputError as error:
        raise InvalidInputError(f"{where}: {error.detail}") from None
