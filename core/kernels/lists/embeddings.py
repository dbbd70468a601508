"""A history and its candidates as dense or sparse vectors."""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import inlined, kernel
from ..vector import LANES
from .network import UNITS_AT_ONCE, dense_layer

# The sixteenth power of a smaller one would be denormal, which is slow.
_LEAST_COSINE = 0.01


@kernel
def weighted_sums(vectors: Floats, items: Integers, weights: Floats) -> Floats:
    """weightsᵀ·vectors[items]. An item without a vector adds nothing."""
    sums = np.zeros((weights.shape[1], vectors.shape[1]), np.float32)
    for place, item in enumerate(items):
        for view in range(weights.shape[1] if item < len(vectors) else 0):
            weight = weights[place, view]
            if weight != 0:
                for column in range(vectors.shape[1]):
                    sums[view, column] += weight * vectors[item, column]
    return sums


@kernel
def dots_with(vectors: Floats, items: Integers, tastes: Floats, table: Floats) -> None:
    """table = tastes·vectors[items]ᵀ. The column of an item without a vector is left as it is."""
    for place, item in enumerate(items):
        for row in range(len(tastes) if item < len(vectors) else 0):
            dot = np.float32(0)
            for column in range(vectors.shape[1]):
                dot += tastes[row, column] * vectors[item, column]
            table[row, place] = dot


@kernel
def reconstruct(
    vectors: Floats, counts: Floats, items: Integers, sums: Floats, whole: int, bands: Integers, table: Floats
) -> None:
    """Rows for each item with a vector: its product with each of `sums`, times its count; the same with the
    leading `bands` of sums[whole]; its cosine with that sum; and its length."""
    views, size = len(sums), np.sqrt(np.sum(sums[whole] * sums[whole]))
    for place, item in enumerate(items):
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
        for row in range(len(columns) if item < len(vectors) else 0):
            columns[row, place] = vectors[item, row]
    return columns


@kernel
def sparse_times_dense(starts: Integers, columns: Integers, values: Floats, dense: Floats) -> Floats:
    product = np.zeros((len(starts) - 1, dense.shape[1]), np.float32)
    for row in range(len(product)):
        for entry in range(starts[row], starts[row + 1]):
            source, value = dense[columns[entry]], values[entry]
            for column in range(len(source)):
                product[row, column] += value * source[column]
    return product


@kernel
def sparse_times_sparse(
    starts: Integers, columns: Integers, values: Floats, terms: Integers, sums: Floats, slots: Integers
) -> Floats:
    """The same with a matrix of the rows `sums` at `terms`. `slots` must come zeroed, and is left so."""
    product = np.zeros((len(starts) - 1, sums.shape[1]), np.float32)
    for place, term in enumerate(terms):
        slots[term] = place + 1
    for row in range(len(product)):
        for entry in range(starts[row], starts[row + 1]):
            slot = slots[columns[entry]]
            if slot != 0:
                for view in range(sums.shape[1]):
                    product[row, view] += values[entry] * sums[slot - 1, view]
    for term in terms:
        slots[term] = 0
    return product


@kernel
def take_rows(
    items: Integers, starts: Integers, columns: Integers, values: Floats,
    edited: Integers, edit_starts: Integers, edit_columns: Integers, edit_values: Floats,
) -> tuple[Integers, Integers, Floats]:  # fmt: skip
    """Some rows of a sparse matrix, in which the ascending rows `edited` are replaced or added."""
    bounds, spans = np.zeros(len(items) + 1, np.int64), np.zeros((len(items), 2), np.int64)
    for place, item in enumerate(items):
        edit, length = np.searchsorted(edited, item), 0
        if edit < len(edited) and edited[edit] == item:
            spans[place, 0], spans[place, 1], length = (
                1,
                edit_starts[edit],
                edit_starts[edit + 1] - edit_starts[edit],
            )
        elif 0 <= item < len(starts) - 1:
            spans[place, 1], length = starts[item], starts[item + 1] - starts[item]
        bounds[place + 1] = bounds[place] + length
    taken_columns, taken_values = np.empty(bounds[-1], np.int32), np.empty(bounds[-1], np.float32)
    for place in range(len(items)):
        for entry in range(bounds[place], bounds[place + 1]):
            source = spans[place, 1] + entry - bounds[place]
            taken_columns[entry] = edit_columns[source] if spans[place, 0] else columns[source]
            taken_values[entry] = edit_values[source] if spans[place, 0] else values[source]
    return bounds, taken_columns, taken_values
