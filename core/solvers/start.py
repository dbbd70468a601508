"""Starting points for the factors."""

import numpy as np

from rankfill._core.arrays import Floats
from rankfill._core.kernels.dense import standard_normal
from rankfill._core.kernels.sparse import paired_dots
from rankfill._core.solvers.base import Problem

# Columns that the spectrum cannot fill start this small, so that they grow only where the ratings ask.
_SPARE_SCALE = 0.1


def spectral_start(problem: Problem) -> tuple[Floats, Floats]:
    """U and V from the Bethe Hessian's eigenvectors, each pair scaled to fit the residuals best."""
    residuals, spectrum = problem.residuals, problem.spectrum
    pairs = [(spectrum.user_vectors[:, [n]], spectrum.item_vectors[:, [n]]) for n in range(spectrum.rank)]
    if has_level(problem):
        pairs.insert(0, (np.ones((residuals.shape[0], 1)), np.ones((residuals.shape[1], 1))))
    users, items = (
        _SPARE_SCALE * standard_normal((count, problem.rank), (problem.seed, side))
        for side, count in enumerate(residuals.shape)
    )
    left = residuals.values
    for column, (user_vector, item_vector) in enumerate(pairs[: problem.rank]):
        product = paired_dots(user_vector, item_vector, residuals.users, residuals.items).astype(np.float64)
        weight = (product @ left) / max(product @ product, np.finfo(float).tiny)
        left = left - weight * product
        balance = np.sqrt(np.linalg.norm(item_vector) / np.linalg.norm(user_vector))
        users[:, [column]] = user_vector * np.sqrt(abs(weight)) * balance
        items[:, [column]] = item_vector * np.sqrt(abs(weight)) / balance * np.sign(weight)
    return users, items


def has_level(problem: Problem) -> bool:
    """Whether the factors must spend a column on the ratings' mean, which the spectrum does not see."""
    values = problem.ratings.values
    return not problem.biases and abs(float(values.mean())) > 0.25 * float(values.std())
