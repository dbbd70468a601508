"""Lists in the order of the predicted rating, which need the factor model alone."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..data.scale import Scale
from ..kernels.lists.by_rating import best_by_rating
from ..model.factor_model import FactorModel
from ..model.intervals import thinness
from ..model.profiles import Profiles
from .rules import Ranked


class LowerBound(NamedTuple):
    """A lower confidence bound on a predicted rating. The default leaves the rating as it is."""

    ceiling: float = np.inf
    penalty: float = 0.0  # subtracted in full for an item with no rating, and less with each that it has

    @classmethod
    def on(cls, scale: Scale) -> "LowerBound":
        """No credit past the top of the scale, less the standard error of the item's mean rating."""
        return cls(float(scale.high), float(scale.spread))

    def score(self, model: FactorModel, user: Profiles, items: Profiles) -> Floats:
        capped: Floats = np.minimum(model.expect(user, items), self.ceiling)
        return capped - self.penalty * thinness(items)


def best_rated(model: FactorModel, user: Profiles, bound: LowerBound, k: int, eligible: Mask) -> Ranked:
    """The k of the model's own items whose bound is highest, the best first."""
    items, found = model.items, Ranked(np.empty(max(k, 1), np.int64), np.empty(max(k, 1)))
    taste, level = user.factors[0].astype(items.factors.dtype), model.scale.mean + float(user.bias[0])
    best_by_rating(
        items.factors, items.bias, items.count, *model.items_by_length, taste, level, *bound,
        eligible, found.scores, found.items,
    )  # fmt: skip
    filled = min(k, np.count_nonzero(found.scores > -np.inf))
    return Ranked(found.items[:filled], found.scores[:filled])
