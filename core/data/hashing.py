"""Random choices that need no state, so that any process makes the same ones."""

import numpy as np

from ..arrays import Floats, Integers
from ..kernels.threads import fixed_bounds, run_blocks

# Few enough that NumPy's temporaries stay in the cache.
_DRAWN_AT_ONCE = 1 << 16


def hashed_uniform(seed: int, *indices: Integers) -> Floats:
    """A uniform number in [0, 1) for each tuple of indices: the same wherever, and whenever, it is drawn."""
    draws = np.empty(len(indices[0]))

    def draw(first: int, last: int) -> None:
        draws[first:last] = _hash_to_uniform(seed, [index[first:last] for index in indices])

    run_blocks(draw, fixed_bounds(len(draws), _DRAWN_AT_ONCE))
    return draws


def _hash_to_uniform(seed: int, indices: list[Integers]) -> Floats:
    state = np.full(len(indices[0]), seed, np.uint64)
    for index in indices:
        # The output function of SplitMix64 (Steele, Lea and Flood 2014).
        state = (state + index.astype(np.uint64) + 1) * 0x9E3779B97F4A7C15
        state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9
        state = (state ^ state >> 27) * 0x94D049BB133111EB
        state ^= state >> 31
    return (state >> 11) * 2.0**-53
