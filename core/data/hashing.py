"""Random choices that need no state, so that any process makes the same ones."""

import numpy as np

from ..arrays import Floats, Integers


def hashed_uniform(seed: int, *indices: Integers) -> Floats:
    """A uniform number in [0, 1) for each tuple of indices: the same wherever, and whenever, it is drawn."""
    state = np.full(len(indices[0]), seed, np.uint64)
    for index in indices:
        # The output function of SplitMix64 (Steele, Lea and Flood 2014).
        state = (state + index.astype(np.uint64) + 1) * 0x9E3779B97F4A7C15
        state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9
        state = (state ^ state >> 27) * 0x94D049BB133111EB
        state ^= state >> 31
    return (state >> 11) * 2.0**-53
