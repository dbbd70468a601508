"""The table of signals. A new one is a file beside this one and a field here."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self, get_type_hints

import numpy as np

from ...progress import checkpoint
from ..live.state import Live
from ..query import Query
from .base import Scorer, Signal
from .content import Content
from .context import Context
from .cooccurrence import Cooccurrence
from .fit_input import FitInput, Stage
from .item_weights import ItemWeights
from .low_rank import LowRank
from .next_item import NextItem
from .popularity import Popularity
from .rating import PredictedRating
from .repeats import Repeats
from .rhythm import Rhythm
from .segment import Segment
from .transitions import Transitions
from .trend import Trending


@dataclass(frozen=True)
class Signals:
    """A field's name is public, and is part of the names by which a stored ranker knows its features."""

    popularity: Popularity = field(default_factory=Popularity)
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
    rhythm: Rhythm = field(default_factory=Rhythm)
    segment: Segment = field(default_factory=Segment)

    @classmethod
    def fit(cls, data: FitInput) -> Self:
        if not len(data.log):
            return cls(Popularity.of(np.zeros(data.log.shape[1], np.int32)), content=Content.fit(data))
        fitted: dict[str, Any] = {}
        for stage in Stage:
            checkpoint()
            # A copy has derived nothing yet, and takes what it derives with it when it goes.
            fitted |= _fit_stage(stage, replace(data))
        return cls(**fitted)

    @classmethod
    def stand_in(cls, item_count: int) -> Self:
        made_up: dict[str, Any] = {name: kind.stand_in(item_count) for name, kind in SIGNALS.items()}
        return cls(**made_up)

    def checks(self, item_count: int) -> Iterator[bool]:
        for name in SIGNALS:
            yield from getattr(self, name).checks(item_count)

    def scorers(self, query: Query, live: Live) -> list[tuple[slice, Scorer]]:
        """The scorers of those that have something to say, each with its rows of the table of features."""
        scorers = ((rows, getattr(self, name).scorer(query, live)) for name, rows in SIGNAL_ROWS.items())
        return [(rows, scorer) for rows, scorer in scorers if scorer is not None]


def _fit_stage(stage: Stage, data: FitInput) -> dict[str, Signal]:
    in_turn = sorted(SIGNALS.items(), key=lambda row: not row[1].leads_stage)
    return {name: data.shared(kind.fit) for name, kind in in_turn if kind.stage is stage}


def _lay_out() -> tuple[list[str], dict[str, slice]]:
    names: list[str] = []
    rows = {}
    for name, kind in SIGNALS.items():
        rows[name] = slice(len(names), len(names) + len(kind.features))
        names += [f"{name}.{feature}" for feature in kind.features]
    return names, rows


SIGNALS: dict[str, type[Signal]] = get_type_hints(Signals)
FEATURES, SIGNAL_ROWS = _lay_out()
LABELS = {name: kind.label for name, kind in SIGNALS.items()}
