"""Where a rank becomes detectable, by population dynamics (MaCBetH, section 3.1).

On a random graph with ε entries a row, noise spreads once ε·λ(β) > 1, and a planted direction once
ε·μ(β) > 1. The critical density is that at which both happen at the same β.
"""

from functools import cache

import numpy as np
from scipy.optimize import brentq

from ..arrays import Floats

# Steps discarded while the population forgets its start.
_BURN_IN = 3
# Steps averaged. More give a steadier rate, and each holds its own draws in memory.
_STEPS = 10


class Chains:
    """A population of chains x, y, x', … of standard normal vectors, for the products of eq. 10 and 11.

    By symmetry only each vector's length and its cosine with the last one matter. Every β sees the same
    draws, so that the rates are smooth in it.
    """

    def __init__(self, rank: int, population: int = 100_000, seed: int = 0) -> None:
        rng, shape = np.random.default_rng(seed), (_BURN_IN + _STEPS + 1, population)
        along = rng.standard_normal(shape)
        self._lengths = np.sqrt(along**2 + 2 * rng.standard_gamma((rank - 1) / 2, shape))
        self._cosines = along / self._lengths

    def noise_rate(self, beta: float) -> float:
        """λ(β)."""
        return self._growth(beta, of_signal=False)

    def signal_rate(self, beta: float) -> float:
        """μ(β)."""
        return self._growth(beta, of_signal=True)

    def _growth(self, beta: float, of_signal: bool) -> float:
        """Extend every chain by a link, and let each leave offspring in proportion to that link's factor."""
        ends, rates = self._lengths[0], []
        for lengths, cosines in zip(self._lengths[1:], self._cosines[1:], strict=True):
            coupling = np.tanh(beta * ends * lengths * cosines)
            factors = coupling * (cosines if of_signal else coupling)
            rates.append(factors.mean())
            ends = _resample(lengths, factors)
        return float(np.mean(rates[_BURN_IN:]))


def threshold_constant(rank: int, population: int = 100_000, seed: int = 0) -> float:
    """C(r) = ε_c / r. At rank 1 the signs give the matrix away, as soon as there is a giant component."""
    if rank == 1:
        return 1.0
    chains = Chains(rank, population, seed)
    signal_rate = cache(chains.signal_rate)
    beta = brentq(
        lambda beta: np.log(chains.noise_rate(beta) / signal_rate(beta)), 0.5 / rank, 4 / rank, rtol=1e-3
    )
    return 1 / (rank * signal_rate(beta))


def _resample(members: Floats, weights: Floats) -> Floats:
    running = np.cumsum(weights)
    offspring = np.diff(np.rint(running * (len(members) / running[-1])), prepend=0)
    return np.repeat(members, offspring.astype(int))
