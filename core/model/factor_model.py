"""The result of every algorithm. It only scores: predictions, and users or items that came after the fit.

rating = scale.mean + user's bias + item's bias + user's factors · item's factors
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Integers, distinct, freeze
from ..data.outliers import FEWEST_FOR_A_SCALE, wild_distance
from ..data.scale import Scale
from ..kernels.fold_in import posterior_mean
from ..kernels.forecast import forecast
from ..solvers.prior import TastePrior
from .by_length import ByLength
from .intervals import FARTHEST_LEVEL, Intervals
from .profiles import Profiles
from .time_model import TimeModel

# A user's noise is shrunk towards the usual as if by this many ratings.
USER_NOISE_STRENGTH = 10.0
# An item's is shrunk harder, since items differ less than people do.
ITEM_NOISE_STRENGTH = 20.0
# As multiples of the usual noise, so that no row is trusted or ignored altogether.
NOISE_RANGE = (0.1, 10.0)
# Of a user's bias before the first fit, in ratings at the mean.
_BLANK_SHRINKAGE = 5.0
# As a share of a wild value's distance: a mean may lie this far off the scale with no wild value in it.
_NEAR_THE_SCALE = 0.125

_NONE = np.zeros(0)


class Predictions(NamedTuple):
    rating: Floats
    stddev: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class FactorModel:
    scale: Scale
    users: Profiles
    items: Profiles
    unknown_user: Profiles  # one row each: what is usual for those with the fewest ratings
    unknown_item: Profiles
    prior: TastePrior
    item_shrinkage: float
    train_variance: float  # the mean squared error on the fitted ratings, which `noise` multiplies
    intervals: Intervals
    time: TimeModel = field(default_factory=TimeModel)

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def blank(cls, scale: Scale) -> Self:
        """A model that knows nobody and nothing, to answer with before the first fit."""
        unknown = Profiles.average(rank=0)
        nobody = unknown.take(slice(0))
        prior = TastePrior.ridge(np.array([_BLANK_SHRINKAGE]))
        return cls(
            scale,
            nobody,
            nobody,
            unknown,
            unknown,
            prior,
            _BLANK_SHRINKAGE,
            scale.spread**2,
            Intervals(),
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

    @cached_property
    def items_by_length(self) -> ByLength:
        return ByLength.of(self.items, self.item_lengths)

    def expect(self, users: Profiles, items: Profiles) -> Floats:
        """The rating for each pair of rows, not yet clipped to the scale. `users` may be a single row."""
        taste = np.einsum("ij,ij->i", users.factors, items.factors, dtype=np.float64)
        expected: Floats = self.scale.mean + taste + users.bias + items.bias
        return expected

    def predict(self, users: Profiles, items: Profiles) -> Predictions:
        """For each pair of rows, apart from time. `users` may be a single row."""
        return self.forecast(users, items, self.intervals, _NONE, _NONE)

    def forecast(
        self, users: Profiles, items: Profiles, intervals: Intervals, shifts: Floats, widenings: Floats
    ) -> Predictions:
        """The same, with a shift of each rating, and for each user a widening of the log of the variance."""
        if len(users) not in (1, len(items)):
            raise ValueError(f"{len(users)} users cannot be paired with {len(items)} items.")
        scale, table = self.scale, np.empty((4, len(items)))
        forecast(
            users.factors, users.bias, users.count, users.noise,
            items.factors, items.bias, items.count, items.noise,
            float(scale.mean), float(scale.spread), float(scale.low), float(scale.high),
            intervals.weights, FARTHEST_LEVEL, intervals.reach, shifts, widenings, table,
        )  # fmt: skip
        return Predictions(table[0], table[1], table[2], table[3])

    def fold_in(
        self, indices: Integers, items: Profiles, ratings: Floats, acted_on: Integers | None = None
    ) -> Profiles:
        """A user's row from their ratings of `items`, by Bayesian linear regression on the items' factors.

        The items of their events, `acted_on`, move the prior as the rated ones do.
        """
        if len(wild := self.wild_among(ratings)):
            kept = np.delete(np.arange(len(ratings)), wild)
            indices, items, ratings = indices[kept], items.take(kept), ratings[kept]
        if acted_on is not None:
            indices = distinct(np.append(indices, acted_on))
        regressors, targets = self._design(items, ratings)
        taste, noise = posterior_mean(
            regressors, targets, items.noise.astype(np.float64), self.prior.precision.astype(np.float64),
            self.prior.mean_for(indices), float(self.train_variance), USER_NOISE_STRENGTH, *NOISE_RANGE,
        )  # fmt: skip
        taste, count = taste.astype(self.users.factors.dtype), np.array([len(ratings)], np.int32)
        return Profiles(taste[None, :-1], taste[-1:], count, np.array([noise], np.float32))

    def regression(self, items: Profiles, ratings: Floats) -> tuple[Floats, Floats]:
        """The regressors and targets whose coefficients are a user's [factors, bias].

        Both are zero for a wild rating, which so counts for nothing, as it will in the next fit.
        """
        (regressors, targets), wild = self._design(items, ratings), self.wild_among(ratings)
        regressors[wild], targets[wild] = 0, 0
        return regressors, targets

    def new_item_biases(self, counts: Integers, mean_ratings: Floats) -> Floats:
        """Of items that came after the fit, from the count and the mean of their ratings.

        A mean that a wild rating has pulled off the scale says nothing of the item, and is not used.
        """
        usual, excess = self.unknown_item, self._off_the_scale(mean_ratings)
        is_spoiled = (excess > _NEAR_THE_SCALE) & (excess * counts > 1)
        surprise = np.where((counts > 0) & ~is_spoiled, mean_ratings - self.scale.mean - usual.bias, 0)
        biases: Floats = usual.bias + surprise * counts / (counts + self.item_shrinkage)
        return biases.astype(usual.bias.dtype)

    def wild_among(self, ratings: Floats) -> Integers:
        values = ratings.tolist()
        if not values or self.scale.low <= min(values) <= max(values) <= self.scale.high:
            return np.empty(0, np.int64)
        return np.flatnonzero(self._off_the_scale(ratings) > 1)

    def _design(self, items: Profiles, ratings: Floats) -> tuple[Floats, Floats]:
        regressors = np.empty((len(ratings), self.rank + 1))
        regressors[:, :-1], regressors[:, -1] = items.factors, 1
        return regressors, ratings - self.scale.mean - items.bias

    def _off_the_scale(self, ratings: Floats) -> Floats:
        """How far outside it each lies, where over 1 is wild. Nothing does while the scale is unknown."""
        low, high = self.scale.low, self.scale.high
        if self.rating_count < FEWEST_FOR_A_SCALE or low == high:
            return np.zeros(len(ratings))
        return np.abs(ratings - self.scale.clip(ratings)) / wild_distance(low, high)


def relative_noise(squares: Floats, counts: Integers, strength: float) -> Floats:
    """Each row's noise from the sum of its squared errors, which are in units of the usual."""
    noise: Floats = np.clip((strength + squares) / (strength + counts), *NOISE_RANGE)
    return noise.astype(np.float32)
