"""One user's factors and bias from their ratings. NumPy's calls would cost more than the sums."""

import numpy as np

from ..arrays import Floats, Integers
from .jit import inlined, kernel


@kernel
def posterior_mean(
    regressors: Floats, targets: Floats, noises: Floats, precision: Floats, prior_mean: Floats,
    variance: float, strength: float, least_noise: float, most_noise: float,
) -> tuple[Floats, float]:  # fmt: skip
    """The coefficients of a Bayesian linear regression, and the user's noise as a multiple of `variance`."""
    count, size = regressors.shape
    gram, moment = np.zeros((size, size)), np.zeros(size)
    for rating in range(count):
        add_rating(regressors[rating], targets[rating], noises[rating], gram, moment)
    return settle(
        gram, moment, regressors, targets, precision, prior_mean, variance, strength, least_noise, most_noise
    )


@inlined
def add_rating(row: Floats, target: float, noise: float, gram: Floats, moment: Floats) -> None:
    for one in range(len(row)):
        weighted, sums = row[one] / noise, gram[one]
        moment[one] += weighted * target
        for other in range(np.uint64(len(row))):
            sums[other] += weighted * row[other]


@kernel
def settle(
    gram: Floats, moment: Floats, regressors: Floats, targets: Floats, precision: Floats, prior_mean: Floats,
    variance: float, strength: float, least_noise: float, most_noise: float,
) -> tuple[Floats, float]:  # fmt: skip
    """`posterior_mean`, once every rating has been added to `gram` and `moment`.

    How noisy the user is decides how far to trust their ratings, and shows only once those are fitted. So it
    solves twice. Their noise is shrunk towards the usual as if by `strength` ratings.
    """
    count, size = regressors.shape
    pull = np.zeros(size)
    for one in range(size):
        pull[one] = _dot(precision[one], prior_mean, size)
    taste, noise = prior_mean, 1.0
    for _ in range(2):
        taste, squares = _solve(gram / noise + precision, moment / noise + pull), 0.0
        for rating in range(count):
            squares += (targets[rating] - _dot(regressors[rating], taste, size)) ** 2
        noise = min(max((strength + squares / variance) / (strength + count), least_noise), most_noise)
    return taste, noise


@kernel
def add_hints(hints: Floats, items: Integers, weight: float, mean: Floats) -> None:
    """mean += weight · Σ hints[items]. An item without a row adds nothing."""
    for item in items:
        for column in range(len(mean) if 0 <= item < len(hints) else 0):
            mean[column] += weight * hints[np.uint32(item), column]


@kernel
def _solve(system: Floats, sides: Floats) -> Floats:
    """By Cholesky's method, in place."""
    for row in range(len(sides)):
        least = 1e-14 * system[row, row]
        for column in range(row):
            rest = system[row, column] - _dot(system[row], system[column], column)
            system[row, column] = rest / system[column, column]
        system[row, row] = np.sqrt(max(system[row, row] - _dot(system[row], system[row], row), least))
        sides[row] = (sides[row] - _dot(system[row], sides, row)) / system[row, row]
    for row in range(len(sides) - 1, -1, -1):
        sides[row] /= system[row, row]
        for column in range(row):
            sides[column] -= system[row, column] * sides[row]
    return sides


@kernel
def _dot(one: Floats, other: Floats, size: int) -> float:
    dot = 0.0
    for column in range(np.uint64(size)):
        dot += one[column] * other[column]
    return dot
