"""Ratings in two parts: one to learn from, and one to be scored on."""

from dataclasses import dataclass
from typing import Self

from ..arrays import Floats
from ..data.dataset import Dataset
from ..data.hashing import hashed_uniform
from ..data.matrix import Matrix
from ..data.ratings import RatingMatrix, collect
from ..solvers.base import Solution
from ..solvers.preparation import Prepared, prepare

FEWEST_RATINGS = 200
_HELD_OUT_SHARE = 0.1
_MOST_HELD_OUT = 200_000


@dataclass(frozen=True)
class Split:
    train: Matrix
    held_out: RatingMatrix
    prepared: Prepared  # from `train` alone

    @classmethod
    def of(cls, dataset: Dataset, *, biases: bool = True, seed: int = 0) -> Self:
        ratings = dataset.ratings
        share = min(_HELD_OUT_SHARE, _MOST_HELD_OUT / len(ratings))
        train = ratings.filter(lambda some: hashed_uniform(seed, some.users, some.items) >= share)
        held_out = collect(ratings.filter(lambda some: hashed_uniform(seed, some.users, some.items) < share))
        return cls(train, held_out, prepare(dataset.with_ratings(train), biases=biases, seed=seed))

    def squared_errors(self, solution: Solution) -> Floats:
        scale = self.prepared.scale
        predicted = scale.clip(scale.mean + scale.spread * solution.at(self.held_out))
        return (predicted - self.held_out.values) ** 2
