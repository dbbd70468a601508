"""Counting distinct users in a fixed space, with a HyperLogLog sketch. It is a stored format.

The estimate is Ertl's (arXiv 1702.01284), which needs no correction for small counts.
"""

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Sketch = NDArray[np.uint8]

# The standard error is 1.04 / sqrt(2 ** _INDEX_BITS), or 0.6%.
_INDEX_BITS = 15
_SIZE = 2**_INDEX_BITS
_RANK_BITS = 64 - _INDEX_BITS
# A rank is stored in half a byte. Higher ones begin to matter at a hundred million users.
_HIGHEST_RANK = 15


def sketch_of(users: Iterable[str]) -> Sketch:
    digests = b"".join([hashlib.blake2b(user.encode(), digest_size=8).digest() for user in users])
    hashes = np.frombuffer(digests, "<u8")
    sketch = np.zeros(_SIZE, np.uint8)
    bit_lengths = np.frexp((hashes >> np.uint64(_INDEX_BITS)).astype(np.float64))[1]
    ranks = np.minimum(_RANK_BITS + 1 - bit_lengths, _HIGHEST_RANK)
    np.maximum.at(sketch, hashes % _SIZE, ranks.astype(np.uint8))
    return sketch


def pack(sketch: Sketch) -> bytes:
    """It is not compressed, so that a busy day is read as quickly as a quiet one."""
    return (sketch[: _SIZE // 2] << 4 | sketch[_SIZE // 2 :]).tobytes()


def unpack(data: bytes) -> Sketch:
    pairs = np.frombuffer(data, np.uint8)
    return np.concatenate((pairs >> 4, pairs & _HIGHEST_RANK))


def estimate(sketch: Sketch) -> int:
    """The union of two sketches is their maximum."""
    counts = np.bincount(sketch)
    if (empty := counts[0] / _SIZE) == 1:
        return 0
    doublings = 2.0 ** np.arange(40)
    of_the_empty = empty + np.sum(empty ** (2 * doublings) * doublings)
    harmonic = _SIZE * of_the_empty + counts[1:] @ 0.5 ** np.arange(1, len(counts))
    return round(float(_SIZE**2 / (2 * np.log(2) * harmonic)))
