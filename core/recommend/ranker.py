"""Turns a candidate's features into one positive number, its relevance.

    relevance = pick × liking^emphasis × dislike factor × exp(network(features))

`pick` is a sum of signals with fixed weights, and asks whether the user would choose the item at all.
`liking` asks whether they would then rate it well. The network is a correction that each fit learns, and is
left out where there is too little to learn it from. The dislike factor is not learned, so that it holds on
any data.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers
from ..data.content import name_hash
from ..kernels.lists.network import dense_layer
from ..kernels.vector import padded
from .signals.table import FEATURES

_ROW = {name: row for row, name in enumerate(FEATURES)}
_LARGEST_CORRECTION = 40.0
_CHANCE_TREND = 0.01  # a share of the latest actions that a few people reach by chance

_CHANCE_SUPPORT = 0.1
# Or else it would learn that people go on to rate what is like their dislikes.
UNSEEN_BY_NETWORK = [_ROW["item_weights.disliked"]]


@dataclass(frozen=True)
class FixedWeights:
    popularity: float = 0.02
    emphasis: float = 0.75
    others: float = 1.0  # of order, trend, content and repeats, which a model of format 1 does without

    def score(self, table: Floats) -> Floats:
        def feature(name: str) -> Floats:
            row: Floats = table[_ROW[name]].astype(np.float64)
            return row

        chance, weights = feature("popularity.chance"), np.maximum(feature("item_weights.all"), 0)
        # A new item has no weights yet, so its popularity stands in for them, as far as both sides have a
        # past.
        count, own = feature("popularity.count"), feature("context.items")
        stands_in = feature("popularity.is_new") * (
            1 - self.others * (1 - count / (1 + count) * own / (1 + own))
        )
        pick = weights + chance * (self.popularity + max(1 - self.popularity, 0) * stands_in)
        others = (
            np.maximum(feature("item_weights.recent"), 0)
            + feature("transitions.after_newest")
            + feature("transitions.after_last")
            + np.maximum(feature("trend.medium") - _CHANCE_TREND, 0)
            + feature("content.all_share") ** 2 * np.where(feature("popularity.is_new"), 0.2, 0.02)
            + feature("repeats.faded_count") * feature("repeats.item_rate")
        )
        liking = feature("predicted_rating.liking")
        score: Floats = (pick + self.others * others) * np.where(liking > 0, liking, 1) ** self.emphasis
        return score


def dislike_factor(table: Floats) -> Floats:
    """1, until the user's dislikes lead to an item more than all their other items do. Then it falls fast."""
    against = table[_ROW["item_weights.disliked"]].astype(np.float64)
    support = (
        np.maximum(table[_ROW["item_weights.all"]], 0) + _CHANCE_SUPPORT * table[_ROW["popularity.chance"]]
    )
    factor: Floats = np.minimum(2 * support / (support + np.maximum(against, 0)), 1) ** 2
    return factor


@dataclass(frozen=True)
class Inputs:
    """Features on one scale: sign(x) · log(1 + |x| / unit), within the range that was seen."""

    names: Integers = field(default_factory=lambda: np.zeros(0, np.uint32))  # hashed
    units: Floats = field(default_factory=lambda: np.zeros(0, np.float32))
    lows: Floats = field(default_factory=lambda: np.zeros(0, np.float32))
    highs: Floats = field(default_factory=lambda: np.zeros(0, np.float32))

    @cached_property
    def rows(self) -> Integers:
        """They are found by name, so that a stored ranker still works once there are more signals."""
        by_hash = {name_hash(name): row for name, row in _ROW.items()}
        return np.array([by_hash[name] for name in self.names.tolist()], np.int64)

    def of(self, table: Floats, log_fixed: Floats) -> Floats:
        """A row for each input, the last being the log of the fixed score."""
        chosen = table[self.rows]
        inputs = np.empty((len(chosen) + 1, table.shape[1]), np.float32)
        np.copysign(np.log(np.abs(chosen) / self.units[:, None] + 1), chosen, out=inputs[:-1])
        inputs[-1] = log_fixed
        return np.minimum(np.maximum(inputs, self.lows[:, None], out=inputs), self.highs[:, None], out=inputs)


@dataclass(frozen=True)
class Layer:
    weights: Floats = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    biases: Floats = field(default_factory=lambda: np.zeros(0, np.float32))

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
        inputs = np.zeros((len(self.first.weights), padded(count)), np.float32)
        inputs[:, :count] = self.inputs.of(table, log_fixed)
        outputs = self.output.apply(self.second.apply(self.first.apply(inputs)), -_LARGEST_CORRECTION)
        return np.minimum(outputs[0, :count], _LARGEST_CORRECTION)


@dataclass(frozen=True)
class Ranker:
    fixed: FixedWeights = field(default_factory=FixedWeights)
    network: Network = field(default_factory=Network)

    @property
    def is_learned(self) -> bool:
        return bool(len(self.network.first.biases))

    def score(self, table: Floats) -> Floats:
        score = self.fixed.score(table)
        if self.is_learned:
            score *= np.exp(self.network.correction(table, np.log(score)))
        return score * dislike_factor(table)
