"""The person for whom a list is made."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Floats, Integers
from ...codes import UNDATED
from ...kernels.lists.embeddings import closeness
from ...kernels.lists.history import summarise_history, weigh_actions, weigh_by_inverse_frequency
from ...model.profiles import Profiles
from ..live.state import Live
from ..scratch import zeroed_array
from .event_weights import EventWeights
from .history import History

MOST_ITEMS = 1000
"""The signals read this many of a user's latest items. It bounds a list's cost."""

ITEMS_COMPARED = 96
"""How many of them are compared with each candidate one by one, which costs far more than a sum."""


@dataclass(frozen=True)
class UserProfile:
    """A history in the form that the signals read. A view is a weight for each of the user's items."""

    row: Profiles  # their factors and bias
    history: History
    items: Integers  # distinct, the latest first
    last_times: Integers
    order_views: Floats  # `summarise_history` explains these four, which have a row for each item
    taste_views: Floats
    dislikes: Floats
    tallies: Floats
    has_events: bool
    has_times: bool
    first_ratings: int

    @classmethod
    def of(
        cls,
        row: Profiles,
        history: History,
        event_weights: EventWeights,
        live: Live,
        *,
        has_times: bool,
        first_ratings: int = 0,
        dislikes_spread: bool = True,
    ) -> Self:
        """A model that was fitted without dates has not learned what order means, so it is shown none."""
        # Copies, so that Numba sees one kind of array wherever they came from.
        items, kinds = history.items.astype(np.int32), history.kinds.astype(np.int16)
        values, times, liking = history.values.astype(np.float64), history.times.astype(np.int64), live.liking
        poor_rating = liking.poor_rating if dislikes_spread else -np.inf
        weights = weigh_actions(
            kinds, values, event_weights.by_kind, event_weights.amount_powers,
            float(liking.good_rating), float(liking.softness), float(poor_rating),
        )  # fmt: skip
        slots = zeroed_array("slots", live.item_count)
        user = cls(
            row,
            history,
            *summarise_history(items, kinds, times, weights, has_times, MOST_ITEMS, slots),
            has_times,
            first_ratings,
        )
        if not has_times and len(live.directions) and len(user.items):
            _fill_without_dates(user.items, user.taste_views, live)
        return user

    @property
    def lacks_dates(self) -> bool:
        """Whether the model expects dates, and the history has none, or is only someone's first ratings."""
        if not self.has_times or not len(self.items):
            return False
        return bool(
            self.last_times[0] == UNDATED or (len(self.items) <= self.first_ratings and not self.has_events)
        )


def _fill_without_dates(items: Integers, taste_views: Floats, live: Live) -> None:
    sample = items[:: len(items) // ITEMS_COMPARED + 1].copy()
    crowding = np.zeros((3, len(items)), np.float32)
    closeness(live.directions, items, sample, np.ones(len(sample), np.float32), crowding)
    weigh_by_inverse_frequency(live.counts(items), crowding[0], len(sample), taste_views)
