"""Starting points for the factors."""

import numpy as np

from ...arrays import Floats
from ...data.matrix import Entries, total
from ...kernels.algebra.dense import standard_normal
from ..base import FitProblem, Solution

# Columns that the spectrum cannot fill start this small, so that they grow only where the ratings ask.
_SPARE_SCALE = 0.1


def spectral_start(problem: FitProblem) -> tuple[Floats, Floats]:
    """U and V from the Bethe Hessian's eigenvectors, with the pairs scaled to fit the residuals best."""
    users, items = (
        _SPARE_SCALE * standard_normal((count, problem.rank), (problem.seed, side))
        for side, count in enumerate(problem.ratings.shape)
    )
    level = int(problem.has_level)
    left, right = (
        np.hstack((np.ones((len(vectors), level), np.float32), vectors))[:, : problem.rank]
        for vectors in (problem.spectrum.user_vectors, problem.spectrum.item_vectors)
    )
    if not left.shape[1]:
        return users, items
    left, right = (side / np.sqrt(np.mean(side**2, axis=0)) for side in (left, right))
    residuals = problem.baseline.residuals

    def normal_equations(some: Entries) -> Floats:
        products = left[some.users] * right[some.items]
        moments: Floats = np.column_stack((products.T @ products, products.T @ residuals(some)))
        return moments

    equations = total(problem.ratings, normal_equations)
    weights = np.linalg.lstsq(equations[:, :-1], equations[:, -1])[0]
    users[:, : len(weights)] = left * np.sqrt(np.abs(weights))
    items[:, : len(weights)] = right * np.sqrt(np.abs(weights)) * np.sign(weights)
    return users, items


def warm_start(problem: FitProblem) -> Solution:
    """The earlier solution where there is one, with the spectral start for any columns that it lacks."""
    earlier = problem.earlier
    if earlier is None:
        return Solution(*spectral_start(problem), problem.baseline)
    if earlier.rank < min(problem.rank, problem.spectrum.rank):
        # The taste that it lacks may be any of the spectrum's, and could take long to grow from the last.
        return Solution(*spectral_start(problem), earlier.biases)
    users, items = earlier.users[:, : problem.rank], earlier.items[:, : problem.rank]
    if earlier.rank < problem.rank:
        more_users, more_items = (factors[:, earlier.rank :] for factors in spectral_start(problem))
        users, items = np.hstack((users, more_users)), np.hstack((items, more_items))
    return Solution(users, items, earlier.biases)
