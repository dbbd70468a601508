"""What people take with the items of a cart: complements, where similar items are substitutes.

An item's score is the share of the cart's baskets that hold it. Where those are few, the baskets of similar
items count too, so a new phone gets the cases of other phones and not those phones.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Integers, Mask, distinct
from ..kernels.lists.history import ALL
from .list_model import ListModel
from .live.state import Live
from .live.trend import MEDIUM
from .query import Query
from .rules import FIRST_PLACES, Ranked
from .similarity import similarities

MOST_IN_A_CART = 50
"""The latest items of a cart are read. It bounds a list's cost."""

_ENOUGH_BASKETS = 5  # of a cart, for its list to be said to rest on them
_PLENTY_OF_BASKETS = 40  # of an item, with which it borrows none
_MOST_BASKETS = 600  # of an item, the latest. More add little, and take longer.
_BASKETS_OF_A_CART = 3000  # shared among its items
_MOST_BORROWERS = 3  # of a cart's items, since finding similar ones reads the whole catalogue
_LENDERS = 20  # the similar items whose baskets are borrowed
_BORROWED = 5.0  # what all their baskets count for, in baskets of the item's own
_ANYONES = 2.0  # and likewise all the baskets of the type
_SIMILAR = 1e-3  # the weight of similarity itself, which so orders only what no basket speaks for
_POPULAR = 1e-6  # and of popularity, which orders the rest
_SEASON = 0.5  # the power of an item's share now over its usual share: higher follows the trend more
_SEASON_SOFTENING = 0.1  # of the mean item's share, added to both so that a rare item's ratio is steady
_SEASON_BOUNDS = (0.1, 10.0)  # of that ratio, so that no rush on an item puts it in every list
_CART_TASTE = 0.5  # the log of the most that being chosen by the same people adds to a score
_USER_TASTE = 0.5  # and the same for the user's own items, which is small so that the cart leads
_LEAST_OF_THE_UBIQUITOUS = 0.01  # of its score, which puts it behind real complements and ahead of the rest
_CHOICE = 4  # candidates for each place of a round


def basis_of(lists: ListModel, cart: Integers, types: tuple[str, ...]) -> str:
    """What the list for a cart rests on."""
    if (place := lists.baskets.place_of(types)) is None:
        return "similar" if len(lists.signals.popularity.counts) else "popular"
    count = lists.baskets.count_of(place, cart[-MOST_IN_A_CART:]).sum()
    return "baskets" if count >= _ENOUGH_BASKETS else "few_baskets"


class Together:
    """A `Source`, for a query with a cart."""

    def __init__(
        self, lists: ListModel, live: Live, query: Query, types: tuple[str, ...], favoured: Sequence[Mask]
    ) -> None:
        self._lists, self._live, self._favoured = lists, live, favoured
        cart = distinct(query.items[-MOST_IN_A_CART:])
        self._chances = self._chances_with(cart, lists.baskets.place_of(types))
        is_own = ~np.isin(query.user.items, cart)
        self._taste = _CART_TASTE * self._direction(cart, np.ones(len(cart)))
        self._taste += _USER_TASTE * self._direction(
            query.user.items[is_own], query.user.taste_views[is_own, ALL]
        )

    def __call__(self, allowed: Mask, width: int) -> Ranked:
        parts = (np.flatnonzero(part) for part in (allowed, *(allowed & part for part in self._favoured)))
        best = [
            Ranked(items, self._chances[items]).best(_CHOICE * FIRST_PLACES * width).items for items in parts
        ]
        items = distinct(np.concatenate(best))
        tastes = np.einsum("ij,j->i", self._directions(items), self._taste)
        return Ranked(items, self._chances[items] * self._seasons(items) * np.exp(tastes))

    def _chances_with(self, cart: Integers, place: int | None) -> Floats:
        lists, baskets, size = self._lists, self._lists.baskets, self._live.item_count
        popularity = lists.signals.popularity
        chances = np.full(size, _POPULAR / (1 + popularity.total))
        chances[: len(popularity.counts)] *= 1 + popularity.counts
        if place is None:
            for item in cart[-_MOST_BORROWERS:].tolist():
                chances += self._alike(item)
            return chances
        counts, most = baskets.count_of(place, cart), min(_MOST_BASKETS, _BASKETS_OF_A_CART // len(cart))
        fewest = np.argsort(counts, kind="stable")[:_MOST_BORROWERS]
        # Each item of the cart has about the same say, unless it has too few baskets to be sure of.
        says = 1 / (np.minimum(counts, most) + _BORROWED + _ANYONES)
        chances += baskets.count(place, cart, says, most, size).sums
        items, shares = baskets.popular(place)
        chances[items] += _ANYONES * says.sum() * shares
        for borrower in fewest[counts[fewest] < _PLENTY_OF_BASKETS].tolist():
            alike = self._alike(int(cart[borrower]))
            lenders, likeness = Ranked(np.arange(size), alike).best(_LENDERS)
            sums, weight = baskets.count(place, lenders, likeness**2, _PLENTY_OF_BASKETS, size)
            chances += says[borrower] * (_SIMILAR * alike + (_BORROWED / weight * sums if weight else 0))
        # What is in nearly every basket, such as postage, says nothing of this one.
        items, shares = baskets.ubiquitous[place]
        chances[items] *= np.maximum((2 * (1 - shares)) ** 2, _LEAST_OF_THE_UBIQUITOUS)
        return chances

    def _alike(self, item: int) -> Floats:
        alike = np.maximum(similarities(self._lists, self._live, item), 0)
        alike[item] = 0
        return alike

    def _seasons(self, items: Integers) -> Floats:
        usual, trend = self._lists.baskets.usual, self._live.trend
        if not len(usual) or not trend.has_actions:
            return np.ones(len(items))
        softening, before = (
            _SEASON_SOFTENING / len(usual),
            usual.take(items, mode="clip") * (items < len(usual)),
        )
        ratios = (trend.shares(items)[MEDIUM:].mean(axis=0) + softening) / (before + softening)
        seasons: Floats = ratios.clip(*_SEASON_BOUNDS) ** _SEASON
        return seasons

    def _directions(self, items: Integers) -> Floats:
        """Zeros for the items that the fit has none for."""
        known = self._live.directions
        directions = np.zeros((len(items), known.shape[1]), np.float32)
        directions[items < len(known)] = known[items[items < len(known)]]
        return directions

    def _direction(self, items: Integers, weights: Floats) -> Floats:
        total: Floats = np.einsum("i,ij->j", weights, self._directions(items))
        return total / max(float(np.linalg.norm(total)), 1e-12)
