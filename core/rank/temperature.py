"""The inverse temperature β of the Bethe Hessian: the highest at which noise alone shows no structure.

Equation numbers are those of MaCBetH (Saade, Krzakala and Zdeborová 2015).
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import brentq

from rankfill._core.kernels.graph import non_backtracking_step
from rankfill._core.ratings import RatingMatrix

_MOST_POWER_STEPS = 30
_TOLERANCE = 1e-3
# Past this β, in units of the ratings' spread, tanh(β·M) is the sign of M for all but the tiniest M.
_HIGHEST_BETA = 50.0


def even_degree_beta(centred: RatingMatrix) -> float | None:
    """Solve eq. 5, Σ tanh²(β·M) = √(n·m). It assumes that everyone has about as many ratings."""
    values = centred.values.astype(np.float32)

    def radius(beta: float) -> float:
        return float(np.mean(np.tanh(np.float32(beta) * values) ** 2, dtype=np.float64)) * centred.density

    return _solve_for_one(radius, centred, guess=None)


def spectral_radius_beta(centred: RatingMatrix, guess: float | None = None) -> float | None:
    """Solve λ(β) = 1 of section 3.2, which holds for any degrees.

    λ is the spectral radius of the non-backtracking operator with weights tanh²(β·M).
    """
    values = centred.values.astype(np.float32)
    pattern = centred.pattern
    # Each trial β starts from the last one's eigenvector, and then needs only a few steps.
    messages = np.ones(len(values), np.float32)
    size = float(len(values))

    def radius(beta: float) -> float:
        nonlocal size
        weights = np.tanh(np.float32(beta) * values) ** 2
        growth = np.inf
        for _ in range(_MOST_POWER_STEPS):
            previous = growth
            size = non_backtracking_step(
                pattern.user_starts, pattern.items, pattern.shape[1], weights, messages, len(values) / size
            )
            growth = size / len(values)
            if growth < 1e-20:
                messages[:], size = 1, len(values)
                break
            # Far from the root only the side matters.
            if abs(growth - previous) < max(_TOLERANCE, abs(growth - 1) / 20):
                break
        return float(np.sqrt(growth))

    return _solve_for_one(radius, centred, guess)


def _solve_for_one(
    radius: Callable[[float], float], centred: RatingMatrix, guess: float | None
) -> float | None:
    """The β at which a rising `radius` reaches 1, or None if it never does."""
    spread = float(np.sqrt(np.mean(centred.values**2))) if len(centred) else 0.0
    if spread == 0:
        return None

    @cache
    def excess(log_beta: float) -> float:
        return float(np.log(max(radius(np.exp(log_beta)), 1e-12)))

    here = float(np.log(guess or 1 / (spread * np.sqrt(centred.density))))
    while abs(excess(here)) > _TOLERANCE:
        # The radius grows no faster than β², so this stride can overshoot only by its margin.
        stride = -0.6 * excess(here)
        there = here + float(np.copysign(np.clip(abs(stride), 0.02, 2.0), stride))
        if np.exp(there) * spread > _HIGHEST_BETA:
            return None
        if excess(here) * excess(there) < 0:
            here = brentq(excess, here, there, xtol=_TOLERANCE)
            break
        here = there
    return float(np.exp(here))
