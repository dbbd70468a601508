"""Event-type weights: what each kind of action, and each amount, says about a user's taste.

An action weighs as much as its item resembles the user's other items, beyond what any item does.
Resemblance is learned from one half of the users and measured on the other, so that noise cannot vouch for
itself.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...arrays import Floats, Integers
from ...codes import DISMISSAL, FIRST_TYPE
from ...data.actions import Actions
from ...data.hashing import hashed_uniform
from ...data.influence import bounded_weights
from ...data.ratings import group_by_index
from ...data.svd import normalised_by_degrees, right_vectors
from ...kernels.algebra.sparse import paired_dots
from ...kernels.lists.history import FARTHEST_AMOUNT

_FEWEST_ACTIONS = 500  # with fewer, every kind weighs 1
_MOST_MEASURED = 500_000  # actions, which bounds the time
_RANK = 16  # of the space in which items resemble each other: broad tastes, which half of the users can fill
_RANGE = (0.02, 2.0)  # of a weight, so that no kind vanishes or drowns the others
_WEIGHT_SPREAD = 0.5  # the prior spread of a kind's weight about 1
_POWER_SPREAD = 0.3  # and of the power of its amounts about 0
_LARGEST_POWER = 0.25  # before _SHARPNESS, so that strength at most follows the amount in proportion
# A rare kind is never taken for noise. It can do little harm, and may follow patterns other than taste.
_RARE = 0.15  # as a share of the actions
_LEAST_IF_RARE = 0.5
# Resemblance grows far slower than interest does, so the strength of an action takes it to this power.
_SHARPNESS = 4.0


@dataclass(frozen=True)
class EventWeights:
    """An entry for each kind. The last is for event types that came after the fit."""

    by_kind: Floats = field(default_factory=lambda: np.ones(FIRST_TYPE + 1, np.float32))
    amount_powers: Floats = field(default_factory=lambda: np.zeros(FIRST_TYPE + 1, np.float32))

    @classmethod
    def fit(cls, log: Actions, seed: int) -> Self:
        size = FIRST_TYPE + len(log.types) + 1
        by_kind, powers = np.ones(size, np.float32), np.zeros(size, np.float32)
        log = log.select(log.kinds != DISMISSAL)
        is_uniform = not log.has_events or (np.ptp(log.kinds) == 0 and np.ptp(log.values) == 0)
        if is_uniform or len(log) < _FEWEST_ACTIONS:
            return cls(by_kind, powers)
        measured, resemblances = _resemblances(_without_excess(log, seed), seed)
        if len(measured) < 2 or resemblances.mean() <= 3 * resemblances.std() / np.sqrt(len(resemblances)):
            return cls(by_kind, powers)
        resemblances /= resemblances.mean()
        noise, kinds = resemblances.var(), measured.kinds
        counts = np.bincount(kinds, minlength=size)
        by_kind += np.bincount(kinds, resemblances - 1, size) / (counts + noise / _WEIGHT_SPREAD**2)
        by_kind = np.maximum(
            by_kind, np.where(counts < _RARE * len(kinds), _LEAST_IF_RARE, _RANGE[0])
        ).astype(np.float32)
        amounts = _relative_amounts(measured.users.astype(np.int64) * size + kinds, kinds, measured.values)
        slopes = np.bincount(kinds, amounts * (resemblances / by_kind[kinds] - 1), size)
        powers += slopes / (np.bincount(kinds, amounts**2, size) + noise / _POWER_SPREAD**2)
        # The usual action that weighs anything counts 1, however much noise surrounds it.
        by_kind[counts > 0] /= np.average(by_kind[kinds], weights=by_kind[kinds])
        return cls(np.clip(by_kind, *_RANGE), _SHARPNESS * np.clip(powers, -_LARGEST_POWER, _LARGEST_POWER))


def _without_excess(log: Actions, seed: int) -> Actions:
    """Only a sample of the actions of anyone who has far more of one kind than the others have."""
    chances = np.ones(len(log))
    starts, order = group_by_index(log.kinds.astype(np.int32), FIRST_TYPE + len(log.types))
    for rows in filter(len, np.split(order, starts[1:-1])):
        chances[rows] = bounded_weights(log.users[rows])
    return log.select(hashed_uniform(seed + 4, np.arange(len(log))) < chances)


def _relative_amounts(groups: Integers, kinds: Integers, values: Floats) -> Floats:
    """The log of each event's amount, less the mean of its group's."""
    logs = np.log(np.where(kinds >= FIRST_TYPE, np.maximum(values, 1e-30), 1))
    places = np.unique(groups, return_inverse=True)[1]
    means = np.bincount(places, logs) / np.bincount(places)
    relative: Floats = np.clip(logs - means[places], -FARTHEST_AMOUNT, FARTHEST_AMOUNT)
    return relative


def _resemblances(log: Actions, seed: int) -> tuple[Actions, Floats]:
    """Some actions, and for each how much closer its item is to the user's other items than to anyone's."""
    draws = hashed_uniform(seed, np.arange(log.shape[0]))[log.users]
    training, measured = log.select(draws >= 0.5), log.select(draws < min(0.5, _MOST_MEASURED / len(log)))
    rank = min(_RANK, min(log.shape) // 4)
    if not len(training) or not len(measured) or rank < 2:
        return measured.select(np.zeros(len(measured), np.bool_)), np.zeros(0)
    singular, vectors = right_vectors(normalised_by_degrees(training.pairs()), rank, seed, steps=2)
    vectors = vectors * singular**2
    vectors /= np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
    pairs = measured.pairs()
    vectors -= pairs.counts[1] @ vectors / len(pairs)
    sums = pairs.by_user().to_scipy(log.shape[1]) @ vectors
    others = pairs.counts[0][measured.users] - 1
    own = np.einsum("ij,ij->i", vectors, vectors)[measured.items]
    with_others = paired_dots(sums, vectors, measured.users, measured.items) - own
    return measured.select(others > 0), (with_others / np.maximum(others, 1))[others > 0].astype(np.float64)
