"""When a refit starts by itself."""

from operator import itemgetter

from ..settings import Settings
from ..store.db.database import Database
from ..store.db.state import changing
from ..store.freshness import Freshness, read_freshness
from ..store.imports import staging
from ..store.jobs.queue import StoredJob, enqueue
from ..store.models.versions import StoredModel

QUIET_SECONDS = 2
"""A refit waits for a lull of this length, so that it does not start in the middle of a load."""
PATIENCE_SECONDS = 60
"""Under steady writes no lull comes, and it starts after this long."""


def is_stale(seen: Freshness, settings: Settings) -> bool:
    """Whether the data has moved on enough, from the active model and from a refit that came to nothing."""
    state, model, last = seen.state, seen.model, seen.last_automatic
    if not (state.ratings or state.events) or state.pinned or seen.refit_under_way:
        return False
    if model is not None and state.revision == model.revision:
        return False
    marks: list[tuple[float, StoredModel | StoredJob]] = [] if model is None else [(model.trained_at, model)]
    if last is not None and last.finished_at is not None and last.status != "succeeded":
        marks.append((last.finished_at, last))
    if not marks:
        return True
    since, mark = max(marks, key=itemgetter(0))
    fitted = model.report["data"] if model else {"ratings": state.ratings, "events": state.events}
    enough = state.changes - mark.changes >= settings.retrain_fraction * (
        fitted["ratings"] + fitted.get("events", 0)
    )
    # However few they are beside the events, a model that has seen no rating cannot predict one.
    first_ratings = not fitted["ratings"] and state.ratings and mark is model
    return bool(enough or first_ratings or seen.now - since >= settings.retrain_max_age)


class RefitSchedule:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings
        self._stale_since: float | None = None

    def tick(self) -> StoredJob | None:
        """Queue a refit if one is due. Any number of workers may do so at once."""
        with self._database.reading() as connection:
            seen = read_freshness(connection)
        if not is_stale(seen, self._settings):
            self._stale_since = None
            return None
        self._stale_since = self._stale_since or seen.now
        if seen.now < min(seen.state.changed_at + QUIET_SECONDS, self._stale_since + PATIENCE_SECONDS):
            return None
        if staging.count_unfinished(self._database):
            return None
        self._stale_since = None
        with changing(self._database) as change:
            if not is_stale(read_freshness(change.connection), self._settings):
                return None
            return enqueue(change, "retrain", {}, automatic=True)
