"""Ratings in two parts: one to learn from, and one to be scored on."""

from dataclasses import dataclass, replace
from typing import Self

from ..arrays import Floats
from ..data.dataset import Dataset
from ..data.hashing import hashed_uniform
from ..data.matrix import Matrix
from ..data.ratings import RatingMatrix, collect
from ..data.scale import Scale
from ..solvers.base import Solution
from ..solvers.preparation import Prepared, prepare

# With fewer, the held-out part is too small to measure an error or choose a setting by.
FEWEST_RATINGS = 200
# More would measure the error better, but of a model less like the final one.
_HELD_OUT_SHARE = 0.1
# More would add time, and little precision.
_MOST_HELD_OUT = 200_000


@dataclass(frozen=True)
class Split:
    train: Matrix
    held_out: RatingMatrix
    prepared: Prepared  # from `train` alone, except in an inner split

    @classmethod
    def of(cls, dataset: Dataset, *, biases: bool = True, seed: int = 0) -> Self:
        train, held_out = _divide(dataset.ratings, seed)
        return cls(train, held_out, prepare(dataset.with_ratings(train), biases=biases, seed=seed))

    def inner(self) -> "Split":
        """The training part divided again, for choices that the held-out ratings must not make.

        It is in standard units, and keeps this split's biases and spectrum, which only start a solver off.
        """
        scale, problem = self.prepared.scale, self.prepared.problem
        train, held_out = _divide(problem.ratings, problem.seed + 1)
        low, high = ((end - scale.mean) / scale.spread for end in (scale.low, scale.high))
        problem = replace(problem, dataset=problem.dataset.with_ratings(train))
        return Split(train, held_out, Prepared(Scale(0.0, 1.0, low, high), problem))

    def squared_errors(self, solution: Solution) -> Floats:
        scale = self.prepared.scale
        predicted = scale.clip(scale.mean + scale.spread * solution.at(self.held_out))
        return (predicted - self.held_out.values) ** 2


def _divide(ratings: Matrix, seed: int) -> tuple[Matrix, RatingMatrix]:
    share = min(_HELD_OUT_SHARE, _MOST_HELD_OUT / len(ratings))
    train = ratings.filter(lambda some: hashed_uniform(seed, some.users, some.items) >= share)
    return train, collect(ratings.filter(lambda some: hashed_uniform(seed, some.users, some.items) < share))
