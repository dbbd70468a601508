"""The stage that ranks: for each order, a source of scored candidates."""

from functools import cached_property, partial

import numpy as np

from ..arrays import Integers, Mask, distinct
from ..kernels.lists.neighbours import first_allowed
from ..model.profiles import Profiles
from .by_rating import LowerBound, best_rated
from .candidates import Evidence
from .list_model import ListModel
from .live.state import Live
from .live.trend import MEDIUM
from .query import Query
from .rules import FIRST_PLACES, NO_RULES, Ranked, Source
from .similarity import similarities
from .spec import ListSpec, Order
from .together import Together

# How many candidates a round has for each of its places, where rules may pass some over.
_CHOICE = 4
_AT_MEDIUM_SPEED = np.array([0, 1, 0])
# A small but telling step in a similarity, which runs up to 1.
_SIMILARITY_UNIT = 0.1


class Sources:
    def __init__(self, lists: ListModel, live: Live) -> None:
        self._lists, self._live, self._model = lists, live, live.model

    def source(self, query: Query, spec: ListSpec) -> Source:
        """For use on the thread that made it."""
        match spec.order:
            case "relevance":
                evidence = Evidence(self._lists.signals, query, self._live)
                return partial(self._by_relevance, evidence, spec.rules.favoured)
            case "trending":
                return partial(self._by_trend, spec.rules.favoured)
            case "similar":
                return self._by_similarity(int(query.items[0]))
            case "together":
                return Together(self._lists, self._live, query, spec.basket_types, spec.rules.favoured)
            case "rating" | "prediction":
                bound = LowerBound.on(self._model.scale) if spec.order == "rating" else LowerBound()
                # The order is exact, so without rules the first round need be no longer than the list.
                size = spec.k if spec.rules is NO_RULES and spec.adjuster is None else _CHOICE * FIRST_PLACES
                return partial(self._by_rating, query.user.row, bound, size)

    def unit(self, order: Order) -> float:
        """A telling step in the order's scores if they have no natural zero, and otherwise 0."""
        if order in ("rating", "prediction"):
            return self._model.scale.spread / 4
        return _SIMILARITY_UNIT if order == "similar" else 0.0

    def _by_relevance(self, evidence: Evidence, favoured: list[Mask], allowed: Mask, width: int) -> Ranked:
        return evidence.shortlist(allowed, width, favoured).scored_by(self._lists.ranker)

    def _by_similarity(self, item: int) -> Source:
        scores = similarities(self._lists, self._live, item)
        if len(self._model.items) or len(self._live.content.vocabulary):
            scores[scores == 0] = -np.inf  # They have nothing in common. Before a fit, that is not known.

        def source(allowed: Mask, width: int) -> Ranked:
            others = np.flatnonzero(allowed)
            return Ranked(others, scores[others]).best(_CHOICE * FIRST_PLACES * width)

        return source

    def _by_trend(self, favoured: list[Mask], allowed: Mask, width: int) -> Ranked:
        """Items with no trend at all follow by popularity."""
        trend, most = self._live.trend, _CHOICE * FIRST_PLACES * width
        parts = [allowed, *(allowed & part for part in favoured)]
        found = [trend.leaders(part, _AT_MEDIUM_SPEED, most) for part in parts]
        found += [first_allowed(self._by_popularity, part, most) for part in parts]
        items = distinct(np.concatenate(found))
        usual = (1 + self._live.counts(items)) / (1 + self._lists.signals.popularity.total)
        return Ranked(items, trend.shares(items)[MEDIUM] + 1e-9 * usual)

    def _by_rating(self, user: Profiles, bound: LowerBound, size: int, allowed: Mask, width: int) -> Ranked:
        known = len(self._model.items)
        found = best_rated(self._model, user, bound, min(size * width, known), allowed)
        new = np.flatnonzero(allowed[known:])
        if not len(new):
            return found
        scores = bound.score(self._model, user, self._new_rows)[new]
        return Ranked(np.append(found.items, known + new), np.append(found.scores, scores)).best(size * width)

    @cached_property
    def _new_rows(self) -> Profiles:
        return self._live.rows(np.arange(len(self._model.items), self._live.item_count))

    @cached_property
    def _by_popularity(self) -> Integers:
        new = np.argsort(-self._live.new_items.counts, kind="stable") + len(self._model.items)
        return np.append(self._lists.signals.popularity.order, new.astype(np.int32))
