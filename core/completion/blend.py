"""What the held-out cells teach: each column's weights for the methods, and its limits.

A column may have few held-out cells, so what it says is always pooled with what all the columns say.
"""

import numpy as np
from scipy.optimize import nnls

from ..arrays import Floats, Integers
from .methods.base import Fold, cells_by_column, held_out_cells

# All the columns' errors count for this many of a column's own.
_POOLED_CELLS = 60.0
# Added to each method's squared error, as a share of it, over the number of held-out cells. It evens out
# the weights of methods that so few cells cannot tell apart.
_EVENNESS = 3.0
# A method with less weight than this, on average, is not worth fitting again.
_LEAST_WEIGHT = 0.03
# In standard errors. It takes three cells or more, so one lucky cell never sets a limit.
_CLEAR_GAIN = 1.5


def choose_weights(errors: Floats, columns: Integers, width: int) -> Floats:
    """A row for each method, like `errors`. Each column's weights are positive or 0, and sum to 1."""
    grams = np.array([errors[:, cells] @ errors[:, cells].T for cells in cells_by_column(columns, width)])
    counts = np.bincount(columns, minlength=width)
    # Each column has the same say, however well it can be predicted.
    sizes = np.median(grams.diagonal(axis1=1, axis2=2), axis=1) / np.maximum(counts, 1) + 1e-18
    pooled = (grams / sizes[:, None, None]).sum(axis=0) / len(columns)
    pooled += np.diag(_EVENNESS * pooled.diagonal() / len(columns) + 1e-9)
    grams = grams / sizes[:, None, None] + _POOLED_CELLS * pooled
    weights = np.array([_least_on_simplex(gram) for gram in grams]).T
    if (is_kept := weights.mean(axis=1) >= _LEAST_WEIGHT).all():
        return weights
    weights[~is_kept], weights[is_kept] = 0, choose_weights(errors[is_kept], columns, width)
    return weights


def _least_on_simplex(gram: Floats) -> Floats:
    """The weights w that make wᵀ·gram·w least. Scaled to sum to 1, the non-negative fit below is that."""
    root = np.linalg.cholesky(gram / gram.diagonal().min()).T
    weights: Floats = nnls(np.vstack([root, np.ones(len(gram))]), np.append(np.zeros(len(gram)), 1))[0]
    return weights / float(weights.sum())


def choose_limits(estimates: Floats, folds: list[Fold], table: Floats) -> tuple[Floats, Floats]:
    """The held-out estimates as clipped, and each column's least and greatest estimate, in two rows.

    A limit is the end of what is known in `table` if that clearly helps, and otherwise infinite.
    """
    truth, columns = held_out_cells(folds)
    limits = []
    for extreme, clip, unlimited in (np.fmin, np.maximum, -np.inf), (np.fmax, np.minimum, np.inf):
        clipped = clip(
            estimates, np.concatenate([extreme.reduce(fold.table)[fold.columns] for fold in folds])
        )
        gains = (estimates - truth) ** 2 - (clipped - truth) ** 2
        total, squares = (np.bincount(columns, each, table.shape[1]) for each in (gains, gains**2))
        helps = total > _CLEAR_GAIN * np.sqrt(squares)
        estimates = np.where(helps[columns], clipped, estimates)
        limits.append(np.where(helps, extreme.reduce(table), unlimited))
    return estimates, np.array(limits)
