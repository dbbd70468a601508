"""The table of signals. A new one is a file beside this one, a field here, and its line in `fit`."""

from dataclasses import dataclass, field, fields, replace
from typing import Self, get_type_hints

import numpy as np

from ...arrays import Floats
from ...data.actions import Actions
from ...data.content import ItemTerms
from ..live.state import Live
from ..query import Query
from .base import Scorer
from .content import Content
from .context import Context
from .cooccurrence import Cooccurrence, CooccurrenceCounts
from .item_weights import ItemWeights
from .low_rank import LowRank
from .next_item import NextItem
from .popularity import Popularity
from .rating import PredictedRating
from .repeats import Repeats
from .transitions import Transitions
from .trend import Trending


@dataclass(frozen=True)
class Signals:
    popularity: Popularity
    item_weights: ItemWeights = field(default_factory=ItemWeights)
    cooccurrence: Cooccurrence = field(default_factory=Cooccurrence)
    low_rank: LowRank = field(default_factory=LowRank)
    transitions: Transitions = field(default_factory=Transitions)
    next_item: NextItem = field(default_factory=NextItem)
    content: Content = field(default_factory=Content)
    repeats: Repeats = field(default_factory=Repeats)
    trend: Trending = field(default_factory=Trending)
    predicted_rating: PredictedRating = field(default_factory=PredictedRating)
    context: Context = field(default_factory=Context)

    @classmethod
    def fit(cls, log: Actions, content: ItemTerms | None, seed: int, start: Floats | None = None) -> Self:
        """`log` holds only actions that show interest, and a bounded number of each user's.

        `start` is for `LowRank.fit`.
        """
        if not len(log):
            return cls(Popularity.of(np.zeros(log.shape[1], np.int32)))
        # In two steps, so that the first one's matrices are freed before the second makes its own.
        signals, dated = cls._of_who_chose_what(log, content, seed, start), log.dated()
        return replace(signals, transitions=Transitions.fit(dated), next_item=NextItem.fit(dated))

    @classmethod
    def _of_who_chose_what(
        cls, log: Actions, content: ItemTerms | None, seed: int, start: Floats | None
    ) -> Self:
        chosen = log.pairs()
        pattern, low_rank = chosen.pattern, LowRank.fit(chosen, seed, start)
        counted = CooccurrenceCounts.of(pattern, log.freshness)
        return cls(
            popularity=Popularity.of(pattern.item_counts),
            item_weights=ItemWeights.fit(pattern, counted),
            cooccurrence=Cooccurrence(counted.neighbours),
            low_rank=low_rank,
            content=Content.fit(content, pattern, low_rank, seed),
            repeats=Repeats.fit(log, pattern.item_counts),
        )

    def scorers(self, query: Query, live: Live) -> list[tuple[slice, Scorer]]:
        """The scorers of those that have something to say, each with its rows of the table of features."""
        scorers = ((rows, getattr(self, name).scorer(query, live)) for name, rows in SIGNAL_ROWS.items())
        return [(rows, scorer) for rows, scorer in scorers if scorer is not None]


def _lay_out() -> tuple[list[str], dict[str, slice]]:
    names: list[str] = []
    rows = {}
    for signal in fields(Signals):
        own = get_type_hints(Signals)[signal.name].features
        rows[signal.name] = slice(len(names), len(names) + len(own))
        names += [f"{signal.name}.{feature}" for feature in own]
    return names, rows


FEATURES, SIGNAL_ROWS = _lay_out()
