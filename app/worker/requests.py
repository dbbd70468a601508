"""What can be asked of the worker, and how it joins the queue."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field, field_validator

from rankfill._core.solvers.registry import ALGORITHMS, DEFAULT_ALGORITHM
from rankfill._core.training.request import FitRequest

from ..errors import ConflictError, SetupError
from ..settings import Settings
from ..store.db.database import Database
from ..store.db.state import changing
from ..store.jobs.queue import Kind, StoredJob, enqueue
from ..store.models.versions import read_active_model
from ..store.snapshots.snapshot import has_content

NO_RATINGS = "There are no ratings or events to fit, and no catalogue. Post or import some first."
_NOTHING_TO_COMPARE = "There are no ratings, and algorithms are compared by how well they predict those."


class RetrainRequest(FitRequest):
    """With no field given, the active model's request is used again. Otherwise nothing is inherited."""

    model_config = ConfigDict(json_schema_extra={"examples": [{}, {"algorithm": "als", "rank": 16}]})

    # Only the request lists the names: a client generated today must be able to read tomorrow's in answers.
    algorithm: str = Field(default=DEFAULT_ALGORITHM, json_schema_extra={"enum": [*ALGORITHMS]})
    activate: bool = Field(default=True, description="False keeps the new version without serving it.")


class CompareRequest(BaseModel):
    model_config = ConfigDict(
        extra="forbid", json_schema_extra={"examples": [{"algorithms": ["bayes", "als"]}]}
    )

    algorithms: list[str] = Field(
        default_factory=lambda: list(ALGORITHMS), min_length=1, max_length=100, description="By default, all."
    )

    @field_validator("algorithms")
    @classmethod
    def _are_known(cls, names: list[str]) -> list[str]:
        for name in names:
            if name not in ALGORITHMS:
                raise ValueError(_no_such_algorithm(name))
        return [name for name in ALGORITHMS if name in names]


def submit(database: Database, request: RetrainRequest | CompareRequest) -> StoredJob:
    kind: Kind = "retrain" if isinstance(request, RetrainRequest) else "compare"
    # An empty request is kept empty: which model is active may change before the job runs.
    sticky = kind == "retrain" and not request.model_fields_set
    with changing(database) as change:
        if not (change.state.ratings or change.state.events or has_content(change.connection)):
            raise ConflictError(NO_RATINGS)
        if not change.state.ratings and kind == "compare":
            raise ConflictError(_NOTHING_TO_COMPARE)
        return enqueue(change, kind, {} if sticky else request.model_dump(mode="json"))


def resolve(database: Database, settings: Settings, stored: dict[str, Any]) -> tuple[FitRequest, bool]:
    """The fit that a queued refit asks for, and whether to activate its model."""
    if stored:
        asked = dict(stored)
        activate = asked.pop("activate")
        return FitRequest.model_validate(asked), activate
    with database.reading() as connection:
        active = read_active_model(connection)
    return FitRequest.model_validate(
        active.request if active else {"algorithm": first_algorithm(settings)}
    ), True


def first_algorithm(settings: Settings) -> str:
    """The algorithm to use until there is a model."""
    name = settings.algorithm or DEFAULT_ALGORITHM
    if name not in ALGORITHMS:
        raise SetupError(f"RANKFILL_ALGORITHM: {_no_such_algorithm(name)}")
    return name


def _no_such_algorithm(name: str) -> str:
    return f"there is no algorithm {name[:40]!r}; choose from {', '.join(ALGORITHMS)}"
