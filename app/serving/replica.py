"""Keeps this process's view as new as the store."""

import logging
import threading
from typing import NamedTuple

import numpy as np

from ..store.activity import activity_between, activity_since
from ..store.db.database import Database
from ..store.db.failures import IncompleteStoreError
from ..store.db.lineage import Mark, descends_from, leads_to
from ..store.db.state import read_state
from ..store.live import Head, UserVersion, has_changed_items, items_changed_since, read_head
from .active_model import LoadedModel, load_best
from .catalogue import Catalogue
from .histories import StoredActions
from .preloader import Preloader
from .user_cache import UserCache
from .view import View

_FEW_ACTIONS = 500

log = logging.getLogger("rankfill.serving")


class ServingState(NamedTuple):
    """What a request answers from. The first five are those of the `Head` that it reflects."""

    mark: Mark
    revision: int
    active_model: int | None
    actions: int
    ratings: tuple[int, float | None, float | None]
    has_ratings: bool
    view: View
    fault: str | None
    """Why the view does not hold the active model, if it does not."""
    histories: UserCache[StoredActions]
    """These outlive a view, so that a new model or a new item does not send every request to the store."""

    def is_at(self, head: Head) -> bool:
        return (self.mark, self.revision, self.active_model) == (head.mark, head.revision, head.active_model)


class BehindError(Exception):
    """The replica has to catch up, which can take as long as loading a model, and was told not to wait."""


class Replica:
    """Each request reads the store's head, one small row, and catches up only if that has moved.

    All that it remembers hangs from `latest`, and is dropped if the store turns out to have another history.
    """

    def __init__(self, database: Database, *, shared: bool = False) -> None:
        self._database = database
        self._loader = Preloader(database, shared=shared)
        self._catching_up = threading.Lock()
        self.latest: ServingState | None = None

    def current_state(
        self, user: str | None = None, *, wait: bool = True, head: Head | None = None
    ) -> tuple[ServingState, UserVersion | None]:
        """A view that reflects every write committed before this call, and the user's row.

        A caller who has just read the `head` for this user spares it a query.
        """
        if head is not None and (known := self.latest) is not None and known.is_at(head):
            return known, head.user
        try:
            while True:
                known = self.latest
                head = read_head(self._database, user)
                if known is not None and known.is_at(head):
                    return known, head.user
                if latest := self._follow_events(head) or self._reach(head, known, wait):
                    return latest, head.user
        except IncompleteStoreError:
            self.latest = None  # Or else rows that are half restored could be remembered.
            raise

    def follow_refit(self, stop: threading.Event) -> None:
        """Returns once no refit is running, having loaded its model ahead of the requests."""
        self._loader.follow(stop, self.current_state)

    def close(self) -> None:
        """Let go of the model, and so of its file."""
        self.latest = None

    def _reach(self, head: Head, known: ServingState | None, wait: bool) -> ServingState | None:
        """A state at or after `head`. None if a restore fell between the two, whose keys may then differ."""
        if not wait:
            raise BehindError
        went_back = known is not None and head.mark.commits < known.mark.commits
        with self._catching_up:
            latest = self.latest
            if latest is None or latest is known or went_back or latest.mark.commits < head.mark.commits:
                latest = self.latest = self._catch_up(latest)
        return latest if leads_to(self._database, head.mark, latest.mark) else None

    def _follow_events(self, head: Head) -> ServingState | None:
        """Catch up at once if only a few events with known items have come, which move just the trend."""
        if not self._catching_up.acquire(blocking=False):
            return None
        try:
            before = self.latest
            if (
                before is None
                or (before.active_model, before.ratings) != (head.active_model, head.ratings)
                or before.mark.commits >= head.mark.commits
                or head.actions - before.actions > _FEW_ACTIONS
                or not descends_from(self._database, head.mark, before.mark)
                or has_changed_items(self._database, before.revision)
            ):
                return None
            before.view.count_activity(activity_between(self._database, before.revision, head.revision))
            self.latest = before._replace(mark=head.mark, revision=head.revision, actions=head.actions)
            return self.latest
        finally:
            self._catching_up.release()

    def _catch_up(self, before: ServingState | None) -> ServingState:
        with self._database.reading() as connection:
            state = read_state(connection)
            if before is not None and not descends_from(self._database, state.mark, before.mark):
                log.warning("The store has been restored or has failed over, so it is read afresh")
                before = self.latest = None
            catalogue = before.view.catalogue if before else Catalogue()
            view = before.view if before else None
            loaded, fault = (before.view.loaded, before.fault) if before else (None, None)
            if state.active_model is not None and (not before or before.active_model != state.active_model):
                loaded, fault = load_best(connection, state.active_model, loaded, self._loader)
            loaded = (loaded or LoadedModel.blank(state)).for_store(state)
            if view is not None and view.loaded.version != loaded.version:
                view = None
            # A model knows the trend and the content as of its own revision, and is told the rest.
            since = before.revision if before and view else loaded.revision
            rows = list(items_changed_since(connection, min(catalogue.revision, max(since, 0))))
            actions = activity_since(connection, since)

        # The reading is over, so an outage can no longer leave the catalogue ahead of its view.
        delta = catalogue.update(rows, state.revision, state.last_item_key)
        if (
            view is None
            or view.loaded is not loaded
            or delta.relisted
            or len(view.item_keys) != state.last_item_key
            or not view.is_fitted(view.indices_of_keys(np.array(delta.rated, np.int64))).all()
        ):
            view = View.of(loaded, catalogue, view)
        view = view.with_content(rows)
        view.count_activity(actions)
        ratings = state.rating_changes, state.rating_low, state.rating_high
        histories = before.histories if before else UserCache()
        return ServingState(
            state.mark,
            state.revision,
            state.active_model,
            state.actions,
            ratings,
            state.ratings > 0,
            view,
            fault,
            histories,
        )
