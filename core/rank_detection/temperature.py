"""The inverse temperature β of the Bethe Hessian: the highest at which noise alone shows no structure.

Equation numbers are those of MaCBetH (Saade, Krzakala and Zdeborová 2015).
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..arrays import Floats
from ..data.matrix import USERS, Blocks, Matrix, density_of, mean_square, total
from ..kernels.graph import arrivals, non_backtracking_step
from ..kernels.rows import Rows

# Each costs a pass over the ratings. It bounds the time where the growth does not settle.
_MOST_POWER_STEPS = 30
# Of the growth rate, which is 1 at the β that is sought. A smaller one takes more passes.
_TOLERANCE = 1e-3
# Past this β, in units of the ratings' spread, tanh(β·M) is the sign of M for all but the tiniest M.
_HIGHEST_BETA = 50.0


class _Walk(NamedTuple):
    """A block of users in the power iteration, with a weight and an outgoing message for each entry."""

    rows: Rows
    weights: Floats
    messages: Floats

    def at_temperature(self, beta: float) -> "_Walk":
        return self._replace(weights=_weights(self.rows.values, beta))

    def arrivals(self, item_count: int) -> Floats:
        return arrivals(self.rows.columns, item_count, self.weights, self.messages)

    def after_step(self, arriving: Floats, gain: float) -> "_Walk":
        passed = non_backtracking_step(
            self.rows.starts, self.rows.columns, self.weights, self.messages, arriving, gain
        )
        return self._replace(messages=passed)


def even_degree_beta(centred: Matrix) -> float | None:
    """Solve eq. 5, Σ tanh²(β·M) = √(n·m). It assumes that everyone has about as many ratings."""

    def radius(beta: float) -> float:
        weight = total(centred, lambda some: _weights(some.values, beta).sum(dtype=np.float64))
        return float(weight) / len(centred) * density_of(centred)

    return _solve_for_one(radius, centred)


def spectral_radius_beta(centred: Matrix) -> float | None:
    """Solve λ(β) = 1 of section 3.2, which holds for any degrees.

    λ is the spectral radius of the non-backtracking operator with weights tanh²(β·M).
    """

    def fresh() -> Blocks[_Walk]:
        return centred.rows(USERS).map(lambda rows: _Walk(rows, rows.values, np.ones_like(rows.values)))

    # Each trial β starts from the last one's eigenvector, and then needs only a few steps.
    walks, mean_message = fresh(), 1.0

    def radius(beta: float) -> float:
        nonlocal walks, mean_message
        walks = walks.map(partial(_Walk.at_temperature, beta=beta))
        growth = np.inf
        for _ in range(_MOST_POWER_STEPS):
            previous = growth
            arriving = sum(walks.gather(partial(_Walk.arrivals, item_count=centred.shape[1])), np.zeros(()))
            walks = walks.map(partial(_Walk.after_step, arriving=arriving, gain=1 / mean_message))
            size = sum(walks.gather(lambda walk: float(walk.messages.sum(dtype=np.float64))))
            growth = mean_message = size / len(centred)
            if growth < 1e-20:
                walks, mean_message = fresh(), 1.0
                break
            # Far from the root only the side matters.
            if abs(growth - previous) < max(_TOLERANCE, abs(growth - 1) / 20):
                break
        return float(np.sqrt(growth))

    return _solve_for_one(radius, centred)


def _weights(values: Floats, beta: float) -> Floats:
    weights: Floats = np.multiply(values, beta, dtype=np.float32)
    return np.square(np.tanh(weights, out=weights), out=weights)


def _solve_for_one(radius: Callable[[float], float], centred: Matrix) -> float | None:
    """The β at which a rising `radius` reaches 1, or None if it never does."""
    spread = float(np.sqrt(mean_square(centred)))
    if spread == 0:
        return None

    @cache
    def excess(log_beta: float) -> float:
        return float(np.log(max(radius(np.exp(log_beta)), 1e-12)))

    here = float(np.log(1 / (spread * np.sqrt(density_of(centred)))))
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
