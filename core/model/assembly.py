"""From a solver's solution in standard units to a FactorModel in rating units."""

import numpy as np

from ..arrays import Floats
from ..data.matrix import ITEMS, USERS
from ..data.scale import Scale
from ..solvers.base import FitProblem, Solution
from ..solvers.prior import TastePrior
from .factor_model import ITEM_NOISE_STRENGTH, USER_NOISE_STRENGTH, FactorModel, relative_noise
from .intervals import Intervals
from .profiles import Profiles

# In standard units. It keeps fold-in solvable on noise-free ratings.
_LEAST_PENALTY = 1e-9
# In standard units. It keeps rounding from counting as noise.
_LEAST_VARIANCE = 1e-6
# The share of rows, those with the fewest ratings, that stand for a newcomer.
_THINNEST_SHARE = 0.1
# Their mean is shrunk as if by this many rows of zeros, in case they are few.
_UNKNOWN_SHRINKAGE = 20


def assemble(problem: FitProblem, solution: Solution, scale: Scale) -> FactorModel:
    """The model with default intervals, which validation supplies later."""
    ratings = problem.ratings
    squares = ratings.recompute(lambda some: (some.values - solution.at(some)) ** 2).sums()
    variance = max(float(squares[USERS].sum()) / len(ratings), _LEAST_VARIANCE)
    unit = np.sqrt(scale.spread)

    def side(factors: Floats, bias: Floats, which: int, strength: float) -> tuple[Profiles, Profiles]:
        counts = ratings.counts[which].astype(np.int32)
        noise = relative_noise(squares[which] / variance, counts, strength)
        dtype = solution.users.dtype
        profiles = Profiles(
            np.ascontiguousarray(factors * unit, dtype), (bias * scale.spread).astype(dtype), counts, noise
        )
        unknown = _usual_newcomer(profiles)
        # A solver that was shown events has placed those without a rating by them.
        if not problem.dataset.has_events:
            profiles.factors[counts == 0], profiles.bias[counts == 0] = unknown.factors, unknown.bias
        return profiles, unknown

    users, unknown_user = side(solution.users, solution.biases.users, USERS, USER_NOISE_STRENGTH)
    items, unknown_item = side(solution.items, solution.biases.items, ITEMS, ITEM_NOISE_STRENGTH)
    return FactorModel(
        scale,
        users,
        items,
        unknown_user,
        unknown_item,
        prior_of(problem, solution).in_units(unit, scale.spread),
        solution.biases.item_shrinkage,
        variance * scale.spread**2,
        Intervals(),
    )


def prior_of(problem: FitProblem, solution: Solution) -> TastePrior:
    """The solver's own, or else the one that its penalties amount to."""
    if solution.prior is not None:
        return solution.prior
    penalties = np.full(solution.rank, max(problem.regularization, _LEAST_PENALTY))
    if not problem.biases:
        return TastePrior.ridge(penalties).with_zero_bias()
    return TastePrior.ridge(np.append(penalties, solution.biases.user_shrinkage))


def _usual_newcomer(profiles: Profiles) -> Profiles:
    """The mean row of those with the fewest ratings, who are often unlike the rest."""
    rated = profiles.count > 0
    thinnest = profiles.take(
        np.flatnonzero(rated & (profiles.count <= np.quantile(profiles.count[rated], _THINNEST_SHARE)))
    )
    factors, bias = (
        (array.sum(axis=0, keepdims=True, dtype=np.float64) / (len(array) + _UNKNOWN_SHRINKAGE)).astype(
            array.dtype
        )
        for array in (thinnest.factors, thinnest.bias)
    )
    return Profiles(factors, bias, np.zeros(1, np.int32), np.ones(1, np.float32))
