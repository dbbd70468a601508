"""What people with the user's properties choose. It leads a newcomer's list, and fades as a history grows."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...data.property_regression import PropertyRegression, stored_names
from ..live.state import Live
from ..query import Query
from .base import Candidates, Label, Scorer, Signal
from .fit_input import FitInput, Stage
from .head import Head
from .low_rank import LowRank

_MOST_ITEMS = 8192  # the most chosen. The rest have too few users to split by property.
_LIFTS = (0.03, 30.0)  # the bounds of a lift, since a linear model's chance may fall below zero
_TASTES = 64  # of the low-rank signal, the leading ones: more keep finer effects, and more noise
_BESIDE_TASTES = 0.4  # the share that is kept of an effect which no taste explains
_HALF_FADED = 4  # items in a history, which say about as much of someone as their properties do
_QUOTA = 60  # proposals: enough for a newcomer's first round


@dataclass(frozen=True)
class Segment(Signal):
    label: ClassVar = Label("People like them", "How much more often people with such properties choose it.")
    features: ClassVar = ("faded_lift", "lift")
    stored: ClassVar = {
        3: {"segment.items": "head.items", "segment.shares": "shares"} | stored_names("segment", "regression")
    }
    stage: ClassVar = Stage.PAIRS

    head: Head = field(default_factory=Head)
    shares: Floats = field(default_factory=lambda: np.zeros(0, np.float32))  # of the users who chose each
    regression: PropertyRegression = field(default_factory=PropertyRegression)

    @classmethod
    def fit(cls, data: FitInput) -> Self:
        if data.user_properties is None:
            return cls()
        pairs = data.pairs
        head, is_active = Head.of(pairs.counts[1], _MOST_ITEMS), pairs.counts[0] > 0
        chosen = pairs.by_user().to_scipy(pairs.shape[1])[:, head.items]
        shares = (pairs.counts[1][head.items] / np.count_nonzero(is_active)).astype(np.float32)
        # A lift is as uncertain as its item is rare, so a rare item's is drawn harder towards 1.
        regression = PropertyRegression.fit(data.user_properties, chosen, is_active, data.seed, 1 / shares)
        if not regression:
            return cls()
        effects = _along_tastes(regression.effects, data.shared(LowRank.fit), head.items)
        return cls(head, shares, replace(regression, effects=effects))

    def checks(self, item_count: int) -> Iterator[bool]:
        yield self.head.is_sound(item_count) and len(self.shares) == len(self.head.items)
        yield self.regression.is_sound(len(self.shares))

    def scorer(self, query: Query, live: Live) -> Scorer | None:
        if (effects := self.regression.predict(query.properties)) is None:
            return None
        return _Lifts(self, effects, _HALF_FADED / (_HALF_FADED + len(query.user.items)))


def _along_tastes(effects: Floats, low_rank: LowRank, items: Integers) -> Floats:
    """A property works mostly through broad tastes, so the rest of its effects is more often chance."""
    roots = np.sqrt(low_rank.counts[items])
    axes = np.linalg.qr(low_rank.vectors[items, :_TASTES] * roots[:, None])[0]
    along: Floats = (effects / roots) @ axes @ axes.T * roots
    return along + _BESIDE_TASTES * (effects - along)


@dataclass(frozen=True)
class _Lifts(Scorer):
    signal: Segment
    effects: Floats
    fade: float

    def propose(self, allowed: Mask, width: int) -> Integers:
        items, most = self.signal.head.items, int(_QUOTA * width * self.fade)
        places = np.flatnonzero(allowed[items])
        if len(places) > most:
            places = places[np.argpartition(-(self.signal.shares + self.effects)[places], most)[:most]]
        return items[places]

    def score(self, candidates: Candidates, table: Floats) -> None:
        columns, places = self.signal.head.find(candidates.items)
        table[1, columns] = np.log(np.clip(1 + self.effects[places] / self.signal.shares[places], *_LIFTS))
        table[0] = self.fade * table[1]
