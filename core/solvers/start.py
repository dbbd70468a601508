"""Starting points for the factors."""

import numpy as np

from rankfill._core.arrays import Floats
from rankfill._core.kernels.dense import standard_normal
from rankfill._core.kernels.sparse import paired_dots
from rankfill._core.solvers.base import Problem, Solution

# Columns that the spectrum cannot fill start this small, so that they grow only where the ratings ask.
_SPARE_SCALE = 0.1


def spectral_start(problem: Problem) -> tuple[Floats, Floats]:
    """U and V from the Bethe Hessian's eigenvectors, each pair scaled to fit the residuals best."""
    residuals, spectrum = problem.residuals, problem.spectrum
    pairs = [(spectrum.user_vectors[:, [n]], spectrum.item_vectors[:, [n]]) for n in range(spectrum.rank)]
    if problem.has_level:
        pairs.insert(0, (np.ones((residuals.shape[0], 1)), np.ones((residuals.shape[1], 1))))
    users, items = (
        _SPARE_SCALE * standard_normal((count, problem.rank), (problem.seed, side))
        for side, count in enumerate(residuals.shape)
    )
    left = residuals.values
    for column, (user_vector, item_vector) in enumerate(pairs[: problem.rank]):
        product = paired_dots(user_vector, item_vector, residuals.users, residuals.items).astype(np.float64)
        weight = float(product @ left) / (float(product @ product) or 1.0)
        left = left - weight * product
        balance = np.sqrt(np.linalg.norm(item_vector) / np.linalg.norm(user_vector))
        users[:, [column]] = user_vector * np.sqrt(abs(weight)) * balance
        items[:, [column]] = item_vector * np.sqrt(abs(weight)) / balance * np.sign(weight)
    return users, items


def warm_start(problem: Problem) -> Solution:
    """The earlier solution where there is one, with the spectral start for any columns that it lacks."""
    earlier = problem.earlier
    if earlier is None:
        return Solution(*spectral_start(problem), problem.baseline)
    users, items = earlier.users[:, : problem.rank], earlier.items[:, : problem.rank]
    if earlier.rank < problem.rank:
        more_users, more_items = (factors[:, earlier.rank :] for factors in spectral_start(problem))
        users, items = np.hstack((users, more_users)), np.hstack((items, more_items))
    return Solution(users, items, earlier.biases)
