"""What there is to say about a stored model."""

from datetime import UTC, datetime

from pydantic import Field

from rankfill._core.evaluation.report import Report
from rankfill._core.training.request import FitRequest

from ..errors import NotFoundError
from ..store.db.database import Connection, Database
from ..store.db.state import State, read_state
from ..store.keys import id_of
from ..store.models.versions import StoredModel, read_model, read_models
from ..store.users import ids_of


class Diagnostics(Report):
    version: int
    trained_at: datetime
    ratings_since_fit: int = Field(description="Ratings added, changed or removed since its data was read.")
    events_since_fit: int = Field(default=0, description="The same for events.")
    active: bool
    pinned: bool = Field(description="It was rolled back to, so automatic refits pause.")
    request: FitRequest = Field(
        description="What was asked for. While it is active, refits ask for the same."
    )


def active_diagnostics(database: Database) -> Diagnostics:
    with database.reading() as connection:
        state = read_state(connection)
        if state.active_model is None:
            raise NotFoundError("No model is active yet. Add ratings and wait for the first fit, or retrain.")
        return _describe(connection, read_model(connection, state.active_model), state)


def diagnostics_of(database: Database, version: int) -> Diagnostics:
    with database.reading() as connection:
        return _describe(connection, read_model(connection, version), read_state(connection))


def list_diagnostics(database: Database, limit: int, before_version: int | None = None) -> list[Diagnostics]:
    """Newest first."""
    with database.reading() as connection:
        state = read_state(connection)
        return [
            _describe(connection, stored, state) for stored in read_models(connection, limit, before_version)
        ]


def _describe(connection: Connection, stored: StoredModel, state: State) -> Diagnostics:
    active = stored.version == state.active_model
    diagnostics = Diagnostics(
        **stored.report,
        version=stored.version,
        trained_at=datetime.fromtimestamp(stored.trained_at, UTC),
        ratings_since_fit=state.rating_changes - stored.rating_changes,
        events_since_fit=state.event_changes - stored.event_changes,
        active=active,
        pinned=active and state.pinned,
        request=FitRequest.model_validate(stored.request),
    )
    diagnostics = diagnostics.naming(ids_of(connection, diagnostics.wild_senders))
    return diagnostics.naming_suspects(lambda each: id_of(connection, each.role, each.number))
