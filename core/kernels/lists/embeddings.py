"""A history and its candidates as dense vectors."""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import inlined, kernel
from ..vector import CACHE_LINE, LANES, prefetch
from .network import UNITS_AT_ONCE, dense_layer

# The sixteenth power of a smaller one would be denormal, which is slow.
_LEAST_COSINE = 0.01
_AHEAD = 4  # vectors that are on their way from memory while one is read


@inlined
def _fetch_ahead(vectors: Floats, items: Integers, place: int) -> None:
    """The rows lie all over memory, and to wait for each would take longer than its sums."""
    start = items[min(place + _AHEAD, len(items) - 1)] * vectors.shape[1]
    for offset in range(0, vectors.shape[1], CACHE_LINE):
        prefetch(vectors, start + offset)


@kernel
def weighted_sums(vectors: Floats, items: Integers, weights: Floats) -> Floats:
    """weightsᵀ·vectors[items]. An item without a vector adds nothing."""
    sums = np.zeros((weights.shape[1], vectors.shape[1]), np.float32)
    for place, item in enumerate(items):
        _fetch_ahead(vectors, items, place)
        for view in range(weights.shape[1] if item < len(vectors) else 0):
            weight = weights[place, view]
            if weight != 0:
                for column in range(vectors.shape[1]):
                    sums[view, column] += weight * vectors[np.uint32(item), column]
    return sums


@kernel
def dots_with(vectors: Floats, items: Integers, tastes: Floats, table: Floats) -> None:
    """table = tastes·vectors[items]ᵀ. The column of an item without a vector is left as it is."""
    for place, item in enumerate(items):
        for row in range(len(tastes) if item < len(vectors) else 0):
            dot = np.float32(0)
            for column in range(vectors.shape[1]):
                dot += tastes[row, column] * vectors[np.uint32(item), column]
            table[row, place] = dot


@kernel
def reconstruct(
    vectors: Floats, counts: Floats, items: Integers, sums: Floats, whole: int, bands: Integers, table: Floats
) -> None:
    """Rows for each item with a vector: its product with each of `sums`, times its count; the same with the
    leading `bands` of sums[whole]; its cosine with that sum; and its length."""
    views, size = len(sums), np.sqrt(_dot(sums[whole], sums[whole], sums.shape[1]))
    for place, item in enumerate(items):
        _fetch_ahead(vectors, items, place)
        if item >= len(vectors):
            continue
        vector = vectors[item]
        for view in range(views):
            table[view, place] = counts[item] * _dot(vector, sums[view], len(vector))
        for row, band in enumerate(bands):
            table[views + row, place] = counts[item] * _dot(vector, sums[whole], min(band, len(vector)))
        length = np.sqrt(_dot(vector, vector, len(vector)))
        table[views + len(bands), place] = table[whole, place] / max(counts[item] * length * size, 1e-20)
        table[views + len(bands) + 1, place] = length


@inlined
def _dot(one: Floats, other: Floats, size: int) -> np.float32:
    dot = np.float32(0)
    for column in range(np.uint64(size)):
        dot += one[column] * other[column]
    return dot


@kernel
def closeness(directions: Floats, items: Integers, own: Integers, weights: Floats, table: Floats) -> None:
    """For each item, from its positive cosines c with `own`: Σ weight·c⁴, Σ weight·c¹⁶ and max weight·c."""
    theirs = _columns(directions, own, -len(own) % UNITS_AT_ONCE)
    candidates = _columns(directions, items, -len(items) % LANES)
    cosines = np.empty((theirs.shape[1], candidates.shape[1]), np.float32)
    dense_layer(candidates, theirs, np.zeros(len(cosines), np.float32), _LEAST_COSINE, cosines)
    for other, weight in enumerate(weights):
        for place in range(len(items)):
            cosine = cosines[other, place]
            fourth = (cosine * cosine) * (cosine * cosine)
            table[0, place] += weight * fourth
            table[1, place] += weight * (fourth * fourth) * (fourth * fourth)
            table[2, place] = max(table[2, place], weight * cosine)


@kernel
def _columns(vectors: Floats, items: Integers, padding: int) -> Floats:
    columns = np.zeros((vectors.shape[1], len(items) + padding), np.float32)
    for place, item in enumerate(items):
        _fetch_ahead(vectors, items, place)
        for row in range(len(columns) if item < len(vectors) else 0):
            columns[row, place] = vectors[np.uint32(item), row]
    return columns
