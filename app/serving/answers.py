"""Predictions, recommendations and similar items, from the loaded model and the store as it is now."""

from collections.abc import Sequence
from typing import NamedTuple

from rankfill._core.recommend.rules import Ranked
from rankfill._core.recommend.spec import Order

from ..store.db.database import Database
from ..store.items.catalogue import no_such_item
from . import results
from .histories import StoredActions, stored_user, visitor
from .predictions import predict_pairs, predict_unrated
from .rendering import item_entries, personal_entries
from .replica import Replica, ServingState
from .requests import ListRequest
from .shaping import spec_of
from .view import Person


class _Listed(NamedTuple):
    state: ServingState
    person: Person
    page: Ranked


class Answers:
    """Safe to share between threads. Each call reflects every write that was committed before it.

    Without `wait`, a call raises `BehindError` where it would have had the replica catch up.
    """

    def __init__(self, database: Database, replica: Replica | None = None, *, wait: bool = True) -> None:
        self._database = database
        self._wait = wait
        self.replica = replica or Replica(database)

    def predict(self, pairs: Sequence[tuple[str, str]]) -> results.Predictions:
        """One prediction for each (user, item), in the order asked."""
        return predict_pairs(self._database, self.replica.current_state(wait=self._wait)[0], pairs)

    def predict_unrated(self, user: str, limit: int, offset: int = 0) -> results.Predictions:
        """The visible items that the user has not rated, highest predicted rating first."""
        state, person = self._person(ListRequest(user))
        return predict_unrated(state, user, person, limit, offset)

    def recommend(self, request: ListRequest) -> results.Recommendations:
        options = request.options
        state, person, page = self._list(request)
        basis = None if options.order == "trending" else person.basis
        entries = personal_entries(state, person.query, page, options)
        # Checking plain rows in one call is several times as quick as building a model for each.
        return results.Recommendations.model_validate(
            {"model": state.view.loaded.version, "basis": basis or "popular", "items": entries}
        )

    def similar(self, request: ListRequest) -> results.SimilarItems:
        state, _, page = self._list(request)
        entries = item_entries(state.view, page, request.options)
        return results.SimilarItems.model_validate({"model": state.view.loaded.version, "items": entries})

    def _list(self, request: ListRequest) -> _Listed:
        """Every list: the request is resolved here, and the core ranks and arranges."""
        state, person = self._person(request)
        view, query, options = state.view, person.query, request.options
        order: Order = options.order
        if request.similar_to is not None:
            order, query = "similar", query._replace(items=view.indices_of([request.similar_to]))
            if query.items[0] < 0:
                raise no_such_item(request.similar_to)
        items, scores = view.recommender.recommend(query, spec_of(view, options, order))
        return _Listed(state, person, Ranked(items[options.offset :], scores[options.offset :]))

    def _person(self, request: ListRequest) -> tuple[ServingState, Person]:
        state, user = self.replica.current_state(request.user, wait=self._wait)
        view = state.view
        if user is None:
            return state, visitor(view, request.ratings or {}, request.events)
        if not request.events and (person := view.folded.get(user)) is not None:
            return state, person
        if (actions := state.histories.get(user)) is None:
            actions = StoredActions.read(self._database, user)
            state.histories.add(user, actions, actions.size)
        person = stored_user(self._database, view, user, actions, request.events)
        if person.basis != "model" and not request.events:
            view.folded.add(user, person, 4 * actions.size)
        return state, person
