"""How far a rating may fall from its prediction, learned from held-out errors.

The log of the variance is linear in a few traits of the pair: how noisy the user and the item have been,
how few ratings each has, and where on the scale the prediction lies. The interval is then as many standard
deviations as it takes to hold 90% of the held-out ratings, so it assumes nothing about their distribution.
"""

from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Self

import numpy as np

from ..arrays import Floats
from .profiles import Profiles

# The share of ratings that an interval should hold.
COVERAGE = 0.9

# For the traits in the order of `traits`. The bounds keep a thinly rated user or item the less certain.
_USUAL_WEIGHTS = (0.0, 0.7, 0.7, 0.4, 0.4, 0.0, 0.0)
_BOUNDS = ((-30, 10), (0, 2), (0, 2), (0.15, 8), (0.15, 8), (-1, 1), (-1, 1))
# Of any traits that follow those, whose usual weight is zero.
_FURTHER_BOUNDS = (-4, 4)
# How many held-out ratings the usual weights are worth.
_PRIOR_STRENGTH = 10.0
# The level is also squared, so it is clipped lest an extreme prediction get an extreme width.
FARTHEST_LEVEL = 2.5


def traits(users: Profiles, items: Profiles, level: Floats) -> Floats:
    """A row for each trait and a column for each pair. `level` is the prediction in standard units.

    The `forecast` kernel works out the same, pair by pair.
    """
    table = np.ones((len(_USUAL_WEIGHTS), len(level)))
    table[1], table[2] = np.log(users.noise), np.log(items.noise)
    table[3], table[4] = thinness(users), thinness(items)
    table[5] = np.minimum(np.maximum(level, -FARTHEST_LEVEL), FARTHEST_LEVEL)
    table[6] = table[5] ** 2
    return table


def thinness(profiles: Profiles) -> Floats:
    """1 with no rating, and falling as the standard error of a mean does."""
    return (1.0 + profiles.count) ** -0.5


@dataclass(frozen=True)
class Intervals:
    """In standard units. The defaults stand in where there is too little to hold out."""

    weights: Floats = field(default_factory=lambda: np.array(_USUAL_WEIGHTS))
    reach: float = NormalDist().inv_cdf((1 + COVERAGE) / 2)  # the interval's half-width, in stddevs

    @classmethod
    def calibrate(cls, table: Floats, errors: Floats) -> Self:
        """Maximise the Gaussian likelihood of `errors`, whose `traits` are `table`."""
        # A server never calibrates, and this import would be a fifth of its start.
        from scipy.optimize import minimize

        squares = errors**2 + 1e-12
        further = len(table) - len(_USUAL_WEIGHTS)
        usual, bounds = np.append(_USUAL_WEIGHTS, np.zeros(further)), _BOUNDS + (_FURTHER_BOUNDS,) * further
        pull = np.append(0, np.full(len(usual) - 1, _PRIOR_STRENGTH / len(errors)))

        def loss(weights: Floats) -> tuple[float, Floats]:
            log_variance = weights @ table
            ratios = squares * np.exp(-log_variance)
            value = np.mean(log_variance + ratios) + pull @ (weights - usual) ** 2
            return float(value), table @ (1 - ratios) / len(errors) + 2 * pull * (weights - usual)

        start = np.append(np.log(np.mean(squares * np.exp(-usual @ table))), usual[1:])
        weights = minimize(loss, start, jac=True, bounds=bounds, method="L-BFGS-B").x
        return cls(weights, reach_for(COVERAGE, errors / cls(weights).stddev(table)))

    def stddev(self, table: Floats) -> Floats:
        return np.exp(self.weights @ table / 2)


def reach_for(share: float, standard_errors: Floats) -> float:
    """The half-width that will hold `share` of new errors like these.

    The quantile is raised by its own standard error, so that a small sample errs on the wide side.
    """
    level = min(share + np.sqrt(share * (1 - share) / len(standard_errors)), 1.0)
    return float(np.quantile(np.abs(standard_errors), level, method="higher"))
