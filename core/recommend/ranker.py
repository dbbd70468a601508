"""Turns a candidate's features into one positive number, its relevance.

    relevance = pick × liking^emphasis × lifts × dislike factor × exp(network(features)) × likeness

`pick` is a sum of signals with fixed weights, and asks whether the user would choose the item at all.
`liking` asks whether they would then rate it well. The lifts say how much likelier the pick is at this time,
and for someone with these properties. The network is a correction that each fit learns, and is
left out where there is too little to learn it from. The dislike factor is 1 until the user's dislikes lead
to an item more than all their other items do, and then falls fast. It is not learned, so it holds on little
data too. `likeness` leans a short history's list towards what is like it: in content, where content has shown
that it predicts, and in who chooses it, where the history has no dates.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, freeze
from ..data.content import name_hash
from ..errors import ModelFormatError
from ..kernels.lists.fixed_weights import FIXED_FEATURES, LIKENESS_FEATURES, fixed_scores, relevance
from ..kernels.lists.network import compress, forward
from .signals.table import FEATURES

_ROW = {name: row for row, name in enumerate(FEATURES)}
_FIXED_ROWS = np.array([_ROW[name] for name in FIXED_FEATURES])
_LIKENESS_ROWS = np.array([_ROW[name] for name in LIKENESS_FEATURES])
_TASTE_EMPHASIS = 1.5  # for a history without dates: higher lists more of its kind, and fewer hits
_NO_CORRECTIONS = np.zeros(0, np.float32)
# Or else the network would learn that people go on to rate what is like their dislikes.
UNSEEN_BY_NETWORK = [_ROW["item_weights.disliked"]]


@dataclass(frozen=True)
class FixedWeights:
    popularity: float = 0.02
    emphasis: float = 0.75
    others: float = 1.0  # of order, trend, content and repeats, which a model of format 1 does without
    # What validation adds to those.
    trend: float = 0.0
    order: float = 0.0

    def logs(self, table: Floats) -> Floats:
        """Two rows: the log of pick × liking^emphasis × lifts, and that of the dislike factor."""
        return fixed_scores(
            table, _FIXED_ROWS, self.popularity, self.emphasis, self.others, self.trend, self.order
        )


@dataclass(frozen=True)
class Inputs:
    """Features on one scale: sign(x) · log(1 + |x| / unit), within the range that was seen."""

    names: Integers = field(default_factory=lambda: np.zeros(0, np.uint32))  # hashed
    units: Floats = field(default_factory=lambda: np.zeros(0, np.float32))
    lows: Floats = field(default_factory=lambda: np.zeros(0, np.float32))
    highs: Floats = field(default_factory=lambda: np.zeros(0, np.float32))

    def __post_init__(self) -> None:
        freeze(self)

    @cached_property
    def rows(self) -> Integers:
        """They are found by name, so a stored ranker keeps its meaning as signals are added or reordered."""
        by_hash = {name_hash(name): row for name, row in _ROW.items()}
        if unknown := set(self.names.tolist()) - by_hash.keys():
            # Zeros in their place would be inputs that the network never saw, and change lists unnoticed.
            raise ModelFormatError(
                f"The model's ranker uses features that this release lacks, {len(unknown)} in all."
            )
        rows = np.array([by_hash[name] for name in self.names.tolist()], np.int64)
        rows.flags.writeable = False
        return rows

    def of(self, table: Floats, log_fixed: Floats) -> Floats:
        """A row for each input, the last being the log of the fixed score. The columns are padded."""
        return compress(table, log_fixed, self.rows, self.units, self.lows, self.highs)


@dataclass(frozen=True)
class Layer:
    weights: Floats = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    biases: Floats = field(default_factory=lambda: np.zeros(0, np.float32))

    def __post_init__(self) -> None:
        freeze(self)


@dataclass(frozen=True)
class Network:
    """Two layers of rectified units. Only the first unit of the output layer is used."""

    inputs: Inputs = field(default_factory=Inputs)
    first: Layer = field(default_factory=Layer)
    second: Layer = field(default_factory=Layer)
    output: Layer = field(default_factory=Layer)

    def corrections(self, table: Floats, log_fixed: Floats) -> Floats:
        first, second, output = self.first, self.second, self.output
        layers = first.weights, first.biases, second.weights, second.biases, output.weights, output.biases
        return forward(self.inputs.of(table, log_fixed), *layers)


@dataclass(frozen=True)
class Ranker:
    fixed: FixedWeights = field(default_factory=FixedWeights)
    network: Network = field(default_factory=Network)
    # After a click or two, hits are still the safest guess, but a person expects more of the same kind.
    content_emphasis: float = 0.0
    # If not, a dislike says nothing against other items, and the signals read it as any other choice.
    dislikes_spread: bool = True

    @property
    def is_learned(self) -> bool:
        return bool(len(self.network.first.biases))

    def score(self, table: Floats, *, lacks_dates: bool = False) -> Floats:
        """`lacks_dates` is for a history without them, such as a visitor's ratings, if the fit had dates.

        The network would take a short one for the start of a visit, when people go through the hits.
        """
        logs = self.fixed.logs(table)
        corrections = self.network.corrections(table, logs[0]) if self.is_learned else _NO_CORRECTIONS
        by_taste = _TASTE_EMPHASIS if lacks_dates and self.is_learned else 0.0
        return relevance(table, _LIKENESS_ROWS, logs, corrections, by_taste, float(self.content_emphasis))
