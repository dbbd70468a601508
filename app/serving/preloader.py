"""Loads models, if it can between their saving and their activation, so that no request has to wait."""

import threading
from collections.abc import Callable

from rankfill._core.training.stored.arrays import FORMAT_VERSION

from ..store.db.database import Connection, Database
from ..store.models import handover
from ..store.models.keyed import KeyedModel, load_model, load_unlisted
from ..store.models.versions import StoredModel


class Preloader:
    """A `shared` one maps models from a file, as the other server processes on the machine do."""

    def __init__(self, database: Database, *, shared: bool) -> None:
        self._database, self._shared = database, shared
        self._loading = threading.Lock()
        self._ready: dict[str, KeyedModel] = {}  # by checksum

    def follow(self, stop: threading.Event, catch_up: Callable[[], object]) -> None:
        """Watch the refit that is running, if any, to its end. Then `catch_up`, and let go of its model."""
        try:
            while (refit := handover.running_refit(self._database)) and not stop.is_set():
                if refit.is_offered and not self._ready:
                    with self._loading, self._database.reading() as connection:
                        if handover.is_offered(connection, refit.archive):
                            checksum, model = load_unlisted(connection, refit.archive, shared=self._shared)
                            self._ready = {checksum: model}
                elif self._ready and not refit.is_offered:
                    break
                stop.wait(handover.POLL_SECONDS)
            if self._ready:
                catch_up()
        finally:
            self._ready = {}

    def load(self, connection: Connection, stored: StoredModel) -> KeyedModel:
        # A load that has begun will end sooner than a second one would.
        with self._loading:
            ready = self._ready.get(stored.checksum) if stored.format_version == FORMAT_VERSION else None
        return ready or load_model(connection, stored, shared=self._shared)
