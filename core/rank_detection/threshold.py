"""The density below which no method of this kind can tell a rank from noise (MaCBetH, section 3.1)."""

import math

import numpy as np

# C(r) from `transition.threshold_constant` with a population of 300,000, since a fit cannot wait for it.
THRESHOLD_CONSTANTS = {
    1: 1.000, 2: 1.300, 3: 1.286, 4: 1.255, 5: 1.229, 6: 1.206,
    8: 1.172, 10: 1.146, 15: 1.108, 25: 1.070, 50: 1.038, 100: 1.020,
}  # fmt: skip


def critical_density(rank: int) -> float:
    """ε_c = C(r)·r, as `RatingMatrix.density` would measure it. C is interpolated in 1/r, and tends to 1."""
    ranks = sorted(THRESHOLD_CONSTANTS, reverse=True)
    reciprocals, constants = [0, *(1 / r for r in ranks)], [1, *(THRESHOLD_CONSTANTS[r] for r in ranks)]
    density = rank * float(np.interp(1 / rank, reciprocals, constants))
    # The theory also counts the rows without an entry, a share e^−ε of them, which no table of ratings shows.
    return density / -math.expm1(-density)


def detectable_rank(density: float) -> int:
    """The highest rank whose critical density lies below `density`."""
    rank = int(density)
    while rank > 0 and critical_density(rank) > density:
        rank -= 1
    return rank
