"""Predictions, recommendations and similar items, from the loaded model and the store as it is now."""

from collections.abc import Sequence

from rankfill._core.recommend.rules import Ranked

from ..store.db.database import Database
from ..store.live import Head
from . import results
from .audiences import ScoredUsers, UserListOptions, audience_of, users_like
from .histories import StoredActions, stored_user, visitor
from .loop.ledger import Ledger
from .loop.placing import Placed, Placing, find_placement
from .occasions import Occasion
from .predictions import NOW, PredictionOptions, predict_pairs, predict_unrated
from .rendering import ListAnswer, render
from .replica import Replica, ServingState
from .requests import ListRequest
from .stages import Stages, finish
from .view import Person, View


class Answers:
    """Safe to share between threads. Each call reflects every write that was committed before it.

    Without `wait`, a call raises `BehindError` where it would have had the replica catch up. A list of a
    placement takes the `ledger`.
    """

    def __init__(
        self,
        database: Database,
        replica: Replica | None = None,
        ledger: Ledger | None = None,
        *,
        wait: bool = True,
    ) -> None:
        self._database = database
        self._wait = wait
        self.replica = replica or Replica(database)
        self._ledger = ledger

    def predict(
        self, pairs: Sequence[tuple[str, str]], options: PredictionOptions = NOW
    ) -> results.Predictions:
        """One prediction for each (user, item), in the order asked."""
        return predict_pairs(self._database, self.replica.current_state(wait=self._wait)[0], pairs, options)

    def predict_unrated(
        self, user: str, limit: int, offset: int = 0, options: PredictionOptions = NOW
    ) -> results.Predictions:
        """The visible items that the user has not rated, highest predicted rating first."""
        state, person = finish(self._person(ListRequest(user)))
        return predict_unrated(state, user, person, limit, offset, options)

    def recommend(self, request: ListRequest) -> results.Recommendations:
        return results.Recommendations.model_validate(finish(self.list_in_stages(request)))

    def similar(self, request: ListRequest) -> results.SimilarItems:
        return results.SimilarItems.model_validate(finish(self.list_in_stages(request)))

    def list_in_stages(self, request: ListRequest) -> Stages[ListAnswer]:
        """Every list: the request is resolved here, and the core ranks, adjusts and arranges."""
        options, ledger, placement = request.options, self._ledger, None
        if options.placement is not None:
            if ledger is None:
                raise TypeError("A list of a placement takes a ledger.")
            placement = find_placement(ledger, request, self.list_in_stages, wait=self._wait)
        state, person = yield from self._person(request, None if placement is None else placement.head)
        occasion = Occasion.of(state.view, request, person, ledger.revenue_types if ledger else ())
        yield
        if placement is None:
            items, scores = occasion.make(options, None)
            placed = Placed(Ranked(items[options.offset :], scores[options.offset :]), options)
        else:
            placed = yield from Placing(placement, state.view, request).place(occasion.make)
        yield
        return render(state, person, occasion, placed)

    def audience(self, item: str, options: UserListOptions) -> ScoredUsers:
        return audience_of(self._database, self.view(), item, options)

    def similar_users(self, user: str, options: UserListOptions) -> ScoredUsers:
        state, person = finish(self._person(ListRequest(user)))
        return users_like(self._database, state.view, user, person, options)

    def view(self) -> View:
        return self.replica.current_state(wait=self._wait)[0].view

    def _person(self, request: ListRequest, head: Head | None = None) -> Stages[tuple[ServingState, Person]]:
        state, user = self.replica.current_state(request.user, wait=self._wait, head=head)
        view = state.view
        if user is None:
            return state, visitor(view, request.ratings or {}, request.events)
        if not request.events and (person := view.folded.get(user)) is not None:
            return state, person
        if (actions := state.histories.get(user)) is None:
            actions = StoredActions.read(self._database, user)
            state.histories.add(user, actions, actions.size)
        yield
        person = stored_user(self._database, view, user, actions, request.events)
        if person.basis != "model" and not request.events:
            view.folded.add(user, person, 4 * actions.size)
        return state, person
