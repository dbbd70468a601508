"""What is learned, beside the factors, to order a list by relevance."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import Self

import numpy as np

from ..arrays import Floats, Integers, freeze
from ..codes import DISMISS, DISMISSAL, FIRST_TYPE
from ..data.content import name_hash
from ..data.groups import FittedGroups
from ..data.property_regression import PropertyRegression
from ..data.scale import Scale
from .baskets import Baskets
from .liking import Liking
from .live.content_index import ContentIndex
from .live.trend import TrendState
from .live.variants import Variants
from .ranker import Ranker
from .signals.table import Signals
from .users.event_weights import EventWeights


@dataclass(frozen=True)
class ListModel:
    signals: Signals
    liking: Liking
    ranker: Ranker = field(default_factory=Ranker)
    event_weights: EventWeights = field(default_factory=EventWeights)
    trend: TrendState = field(default_factory=TrendState)
    event_types: Integers = field(default_factory=lambda: np.zeros(0, np.uint32))  # hashed, by kind
    has_times: bool = True  # whether it heeds the order of a history
    first_ratings: int = 0  # a history of no more ratings than this is ranked as if it had no dates
    events_inform_ratings: bool = False
    # A row for each term of the vocabulary, or none: what it adds to a new item's factors and bias.
    term_effects: Floats = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    # What a user's properties add to their factors and bias.
    user_priors: PropertyRegression = field(default_factory=PropertyRegression)
    groups: FittedGroups = field(default_factory=FittedGroups)
    baskets: Baskets = field(default_factory=Baskets)
    # Each item's actions when its weights to other items were counted, so that a warm refit sees what is due.
    counted_actions: Integers = field(default_factory=lambda: np.zeros(0, np.int64))

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def blank(cls, scale: Scale) -> Self:
        return cls(Signals(), Liking.on(scale))

    def content_index(self) -> ContentIndex:
        content = self.signals.content
        return ContentIndex(content.vocabulary, content.vectors, content.digests)

    def variants(self, item_count: int, groups: Integers | None = None) -> Variants | None:
        """For a catalogue with these groups, which are by default those of the fit."""
        return Variants.of(groups, self.groups, self.signals.popularity.counts, item_count)

    def kinds_of(self, types: list[str]) -> Integers:
        """Event types that came after the fit get the kinds after its last."""
        kinds, new = {DISMISS: DISMISSAL}, count(FIRST_TYPE + len(self.event_types))
        for name in sorted(set(types) - {DISMISS}):
            kinds[name] = self._kinds.get(name_hash(name)) or next(new)
        return np.array([kinds[name] for name in types], np.int16)

    @cached_property
    def _kinds(self) -> dict[int, int]:
        return {name: FIRST_TYPE + place for place, name in enumerate(self.event_types.tolist())}
