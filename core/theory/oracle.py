"""The least error that noise allows (Keshavan, Montanari and Oh 2010, section 1.6)."""

import math


def oracle_rmse(shape: tuple[int, int], rank: int, count: int, noise: float) -> float:
    """The RMSE over all entries of least squares that is told the true matrix's tangent space.

    That space has r·(n + m − r) dimensions, and each takes up one of the `count` entries' noise.
    """
    return noise * math.sqrt(rank * (sum(shape) - rank) / count)
