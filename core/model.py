"""The result of every algorithm. It only scores: predictions, and users or items that came after the fit.

rating = scale.mean + user's bias + item's bias + user's factors · item's factors
"""

from dataclasses import dataclass, is_dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from rankfill._core.arrays import Floats, Integers
from rankfill._core.kernels.forecast import forecast
from rankfill._core.matrix import Matrix, mean_of, mean_square
from rankfill._core.prior import TastePrior
from rankfill._core.profiles import Profiles
from rankfill._core.ranking.ranker import Ranker
from rankfill._core.uncertainty import FARTHEST_LEVEL, Uncertainty

# A row's noise is shrunk towards the usual as if by this many ratings, and kept within a range.
USER_NOISE_STRENGTH, ITEM_NOISE_STRENGTH = 10.0, 20.0
_NOISE_RANGE = (0.1, 10.0)
_BLANK_SHRINKAGE = 5.0


@dataclass(frozen=True)
class Scale:
    mean: float
    spread: float  # positive: a rating's standard units are (rating − mean) / spread
    low: float
    high: float

    @classmethod
    def of(cls, ratings: Matrix, *, centred: bool = True) -> Self:
        extremes = np.array(ratings.summarise(lambda some: (some.values.min(), some.values.max())))
        low, high = float(extremes.min()), float(extremes.max())
        # The mean of equal values can round away from them, and leave a spread that is only rounding.
        mean = low if low == high else mean_of(ratings)
        spread = mean_square(ratings, about=mean) ** 0.5
        return cls(mean if centred else 0.0, _usable(spread) or _usable(abs(low)) or 1.0, low, high)

    def standardise(self, ratings: Floats) -> Floats:
        return (ratings - self.mean) / self.spread

    def clip(self, ratings: Floats) -> Floats:
        return np.minimum(np.maximum(ratings, self.low), self.high)


class Predictions(NamedTuple):
    rating: Floats
    stddev: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Model:
    scale: Scale
    users: Profiles
    items: Profiles
    unknown_user: Profiles  # one row each: what is usual for those with the fewest ratings
    unknown_item: Profiles
    prior: TastePrior
    item_shrinkage: float
    train_variance: float  # the mean squared error on the fitted ratings, which `noise` multiplies
    uncertainty: Uncertainty
    ranker: Ranker

    def __post_init__(self) -> None:
        _freeze(self)

    @classmethod
    def blank(cls, scale: Scale) -> Self:
        """A model that knows nobody and nothing, to answer with before the first fit."""
        unknown = Profiles.average(rank=0)
        nobody = unknown.take(slice(0))
        prior = TastePrior.ridge(np.array([_BLANK_SHRINKAGE]))
        ranker = Ranker.blank(scale.mean, scale.spread)
        return cls(
            scale,
            nobody,
            nobody,
            unknown,
            unknown,
            prior,
            _BLANK_SHRINKAGE,
            scale.spread**2,
            Uncertainty(),
            ranker,
        )

    @property
    def rank(self) -> int:
        return int(self.items.factors.shape[1])

    @cached_property
    def rating_count(self) -> int:
        return int(self.items.count.sum())

    @cached_property
    def item_lengths(self) -> Floats:
        """The norm of each item's factors."""
        lengths: Floats = np.sqrt(np.einsum("ij,ij->i", self.items.factors, self.items.factors))
        return lengths

    def expect(self, users: Profiles, items: Profiles) -> Floats:
        """The rating for each pair of rows, not yet clipped to the scale. `users` may be a single row."""
        taste = np.einsum("ij,ij->i", users.factors, items.factors, dtype=np.float64)
        expected: Floats = self.scale.mean + taste + users.bias + items.bias
        return expected

    def predict(self, users: Profiles, items: Profiles) -> Predictions:
        """For each pair of rows. `users` may be a single row."""
        if len(users) not in (1, len(items)):
            raise ValueError(f"{len(users)} users cannot be paired with {len(items)} items.")
        scale, doubt, table = self.scale, self.uncertainty, np.empty((4, len(items)))
        forecast(
            users.factors, users.bias, users.count, users.noise,
            items.factors, items.bias, items.count, items.noise,
            float(scale.mean), float(scale.spread), float(scale.low), float(scale.high),
            doubt.weights, FARTHEST_LEVEL, doubt.reach, table,
        )  # fmt: skip
        return Predictions(table[0], table[1], table[2], table[3])

    def fold_in(self, indices: Integers, items: Profiles, ratings: Floats) -> Profiles:
        """A user's row from their ratings of `items`, by Bayesian linear regression on the items' factors."""
        regressors, targets = self.regression(items, ratings)
        weighted = regressors.T / items.noise
        gram, moment = weighted @ regressors, weighted @ targets
        precision = self.prior.precision
        pull = precision @ self.prior.mean_for(indices)
        noise: Floats = np.ones(1)
        # How noisy the user is decides how far to trust their ratings, and shows only once those are fitted.
        for _ in range(2):
            taste = np.linalg.solve(gram / noise + precision, moment / noise + pull)
            squares = np.sum((targets - regressors @ taste) ** 2) / self.train_variance
            noise = relative_noise(np.array([squares]), np.array([len(ratings)]), USER_NOISE_STRENGTH)
        taste = taste.astype(self.users.factors.dtype)
        return Profiles(taste[None, :-1], taste[-1:], np.array([len(ratings)], np.int32), noise)

    def regression(self, items: Profiles, ratings: Floats) -> tuple[Floats, Floats]:
        """The regressors and targets whose coefficients are a user's [factors, bias]."""
        regressors = np.ones((len(items), self.rank + 1))
        regressors[:, :-1] = items.factors
        return regressors, ratings - self.scale.mean - items.bias

    def new_items(self, counts: Integers, mean_ratings: Floats) -> Profiles:
        """Items that came after the fit, from the count and the mean of their ratings."""
        usual = self.unknown_item.take(np.zeros(len(counts), int))
        surprise = np.where(counts > 0, mean_ratings - self.scale.mean - usual.bias, 0)
        bias = usual.bias + surprise * counts / (counts + self.item_shrinkage)
        return Profiles(usual.factors, bias.astype(usual.bias.dtype), counts.astype(np.int32), usual.noise)


def _usable(spread: float) -> float:
    """Zero where single precision could not hold the differences."""
    return spread if spread > 1e-30 else 0.0


def relative_noise(squares: Floats, counts: Integers, strength: float) -> Floats:
    """Each row's noise from the sum of its squared errors, which are in units of the usual."""
    noise: Floats = np.clip((strength + squares) / (strength + counts), *_NOISE_RANGE)
    return noise.astype(np.float32)


def _freeze(part: Any) -> None:
    """Threads share a model. Numba also compiles anew for read-only arrays, so it should see one kind."""
    for value in vars(part).values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        elif is_dataclass(value):
            _freeze(value)
