"""Moving a subspace, given by an orthonormal basis (Keshavan, Montanari and Oh 2009, section 5)."""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ...kernels.algebra.dense import cross, transform

# From here on G₁ follows its tangent, where the exponential would soon overflow.
_STEEPEST_EXCESS = 2.0


def tangent(basis: Floats, move: Floats) -> Floats:
    """The part of a move that changes the subspace."""
    return move - transform(basis, cross(basis, move))


def geodesic(basis: Floats, velocity: Floats) -> Callable[[float], Floats]:
    """The basis at each time along the shortest path that leaves with a tangent `velocity` (eq. 26)."""
    squares, axes = np.linalg.eigh(cross(velocity, velocity))
    speeds = np.sqrt(np.maximum(squares, 0))

    def at(time: float) -> Floats:
        cosines, sines = np.cos(speeds * time), time * np.sinc(speeds * time / np.pi)
        return transform(basis, (axes * cosines) @ axes.T) + transform(velocity, (axes * sines) @ axes.T)

    return at


def coherence_term(basis: Floats, weight: float, limit: float) -> tuple[float, Floats]:
    """ρ·G of the 2010 paper's section 1.2, for ρ = weight and μ₀ = limit, and its gradient.

    It grows with each row whose square is over 3·μ₀ times the mean, so that no few rows carry the subspace.
    """
    if not weight or not basis.size:
        return 0.0, np.zeros((1, 1))
    unit = len(basis) / (3 * limit * basis.shape[1])
    excess = np.maximum(unit * np.sum(basis**2, axis=1) - 1, 0)
    curved = np.minimum(excess, _STEEPEST_EXCESS)
    slopes = 2 * curved * np.exp(curved**2)
    value = np.sum(np.expm1(curved**2) + slopes * (excess - curved))
    return weight * float(value), 2 * weight * unit * slopes[:, None] * basis
