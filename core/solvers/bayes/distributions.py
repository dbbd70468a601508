"""The draws that the sampler needs and NumPy lacks."""

import numpy as np
from scipy.special import gammaincc, gammainccinv

from ...arrays import Floats


def bartlett_root(freedom: int, size: int, rng: np.random.Generator) -> Floats:
    """B such that B·Bᵀ is a draw from Wishart(freedom, I), by Bartlett's decomposition."""
    root = np.tril(rng.standard_normal((size, size)), -1)
    np.fill_diagonal(root, np.sqrt(rng.chisquare(freedom - np.arange(size))))
    return root


def gamma_above(least: float, shape: Floats, rate: Floats, rng: np.random.Generator) -> Floats:
    """Gamma draws, given that they are at least `least`."""
    tail = gammaincc(shape, least * rate) * rng.random(len(shape))
    # A tail too thin for a float has all its mass at its edge.
    return np.where(tail > 0, gammainccinv(shape, tail) / rate, least)
