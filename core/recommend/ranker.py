"""Turns a candidate's features into one positive number, its relevance.

    relevance = pick × liking^emphasis × dislike factor × exp(network(features)) × likeness

`pick` is a sum of signals with fixed weights, and asks whether the user would choose the item at all.
`liking` asks whether they would then rate it well. The network is a correction that each fit learns, and is
left out where there is too little to learn it from. The dislike factor is 1 until the user's dislikes lead
to an item more than all their other items do, and then falls fast. It is not learned, so it holds on any
data. `likeness` leans a short history's list towards like content, where content has shown that it predicts.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, Mask, freeze
from ..data.content import name_hash
from ..kernels.lists.fixed_weights import FIXED_FEATURES, fixed_scores
from ..kernels.lists.network import compress, dense_layer
from ..kernels.vector import padded
from .signals.table import FEATURES

_ROW = {name: row for row, name in enumerate(FEATURES)}
_FIXED_ROWS = np.array([_ROW[name] for name in FIXED_FEATURES])
# Past a cosine of _ALIKE nothing is added, or one rare word that two titles share would count for too much.
_LEAST_LIKENESS, _ALIKE = 0.1, 0.2
_LEAST_SHARE, _TASTE_EMPHASIS = 0.05, 1.5
_LARGEST_CORRECTION = 40.0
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
        """Two rows: the log of pick × liking^emphasis, and that of the dislike factor."""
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
        """They are found by name, so that a stored ranker still works once there are more signals."""
        by_hash = {name_hash(name): row for name, row in _ROW.items()}
        rows = np.array([by_hash[name] for name in self.names.tolist()], np.int64)
        rows.flags.writeable = False
        return rows

    def of(self, table: Floats, log_fixed: Floats, width: int | None = None) -> Floats:
        """A row for each input, the last being the log of the fixed score, padded with zeros to `width`."""
        inputs = np.zeros((len(self.lows), width or table.shape[1]), np.float32)
        compress(table, self.rows, self.units, self.lows, self.highs, inputs)
        inputs[-1, : len(log_fixed)] = np.minimum(np.maximum(log_fixed, self.lows[-1]), self.highs[-1])
        return inputs


@dataclass(frozen=True)
class Layer:
    weights: Floats = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    biases: Floats = field(default_factory=lambda: np.zeros(0, np.float32))

    def __post_init__(self) -> None:
        freeze(self)

    def apply(self, inputs: Floats, floor: float = 0.0) -> Floats:
        outputs = np.empty((len(self.biases), inputs.shape[1]), np.float32)
        dense_layer(inputs, self.weights, self.biases, floor, outputs)
        return outputs


@dataclass(frozen=True)
class Network:
    """Two layers of rectified units. Only the first unit of the output layer is used."""

    inputs: Inputs = field(default_factory=Inputs)
    first: Layer = field(default_factory=Layer)
    second: Layer = field(default_factory=Layer)
    output: Layer = field(default_factory=Layer)

    def correction(self, table: Floats, log_fixed: Floats) -> Floats:
        count = table.shape[1]
        inputs = self.inputs.of(table, log_fixed, padded(count))
        outputs = self.output.apply(self.second.apply(self.first.apply(inputs)), -_LARGEST_CORRECTION)
        return np.minimum(outputs[0, :count], _LARGEST_CORRECTION)


@dataclass(frozen=True)
class Ranker:
    fixed: FixedWeights = field(default_factory=FixedWeights)
    network: Network = field(default_factory=Network)
    # After a click or two, hits are still the safest guess, but a person expects more of the same kind.
    content_emphasis: float = 0.0

    @property
    def is_learned(self) -> bool:
        return bool(len(self.network.first.biases))

    def score(self, table: Floats) -> Floats:
        log_fixed, log_dislike = self.fixed.logs(table)
        correction = self.network.correction(table, log_fixed) if self.is_learned else 0
        scores: Floats = np.exp(log_fixed + log_dislike + correction)
        if self.content_emphasis and table[_ROW["content.user_terms"]].any():
            power = self.content_emphasis / np.sqrt(table[_ROW["context.items"]])
            scores *= (
                content_likeness(table[_ROW["content.all_share"]], table[_ROW["content.terms"]] > 0) ** power
            )
        return scores


def taste_likeness(table: Floats) -> Floats:
    """For a history without dates, such as a visitor's ratings, under a network that learned from dated ones.

    It would take a short one for the start of a visit, when people go through the hits.
    """
    share, items = table[_ROW["item_weights.all_share"]], table[_ROW["context.items"]]
    likeness: Floats = (_LEAST_SHARE + share.clip(0, 1)) ** (_TASTE_EMPHASIS / np.sqrt(items))
    return likeness


def content_likeness(cosines: Floats, is_described: Mask) -> Floats:
    """A positive factor. An item that nothing is said of counts as somewhat alike."""
    return _LEAST_LIKENESS + np.where(is_described, np.minimum(cosines, _ALIKE), _LEAST_LIKENESS)
