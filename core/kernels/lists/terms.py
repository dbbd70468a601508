"""A history and its candidates as sparse vectors of terms."""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import kernel
from .history import ALL, RECENT
from .neighbours import VIEWS, take_as_weights
from .top import mark_highest


@kernel
def take_rows(
    items: Integers, starts: Integers, columns: Integers, values: Floats,
    edited: Integers, edit_starts: Integers, edit_columns: Integers, edit_values: Floats,
) -> tuple[Integers, Integers, Floats]:  # fmt: skip
    """Some rows of a sparse matrix, in which the ascending rows `edited` are replaced or added."""
    bounds, firsts = np.zeros(len(items) + 1, np.int64), np.zeros(len(items), np.int64)
    is_edited = np.zeros(len(items), np.uint8)
    for place, item in enumerate(items):
        edit, length = np.searchsorted(edited, item), 0
        if edit < len(edited) and edited[edit] == item:
            is_edited[place], firsts[place] = True, edit_starts[edit]
            length = edit_starts[edit + 1] - edit_starts[edit]
        elif 0 <= item < len(starts) - 1:
            firsts[place], length = starts[item], starts[item + 1] - starts[item]
        bounds[place + 1] = bounds[place] + length
    taken_columns, taken_values = np.empty(bounds[-1], np.int32), np.empty(bounds[-1], np.float32)
    for place in range(len(items)):
        for entry in range(np.uint64(bounds[place]), np.uint64(bounds[place + 1])):
            source = np.uint64(firsts[place]) + entry - np.uint64(bounds[place])
            taken_columns[entry] = edit_columns[source] if is_edited[place] else columns[source]
            taken_values[entry] = edit_values[source] if is_edited[place] else values[source]
    return bounds, taken_columns, taken_values


@kernel
def weightiest_terms(
    terms: Integers, sums: Floats, starts: Integers, budget: float
) -> tuple[Integers, Floats]:
    """Those with the largest share of any view, while their rows of an index by term fit the budget."""
    shares, lengths = np.zeros(len(terms), np.float32), np.empty(len(terms), np.float32)
    for view in range(VIEWS):
        largest = np.float32(1e-12)
        for value in sums[view]:
            largest = max(largest, value)
        for place in range(len(terms)):
            shares[place] = max(shares[place], sums[view, place] / largest)
    for place, term in enumerate(terms):
        length = starts[term + 1] - starts[term]
        lengths[place] = length if length <= budget else 0
    is_read = np.zeros(len(terms), np.uint8)
    mark_highest(shares, lengths, budget, is_read)
    return take_as_weights(terms, sums, is_read)


@kernel
def sparse_times_dense(starts: Integers, columns: Integers, values: Floats, dense: Floats) -> Floats:
    product = np.zeros((len(starts) - 1, dense.shape[1]), np.float32)
    for row in range(len(product)):
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            term, value = np.uint32(columns[entry]), values[entry]
            for column in range(dense.shape[1]):
                product[row, column] += value * dense[term, column]
    return product


@kernel
def sparse_times_sparse(
    starts: Integers, columns: Integers, values: Floats, terms: Integers, sums: Floats, slots: Integers,
    product: Floats,
) -> None:  # fmt: skip
    """Add sums·matrix[:, terms]ᵀ to the first rows of `product`. `slots` must come zeroed, and is left so."""
    for place, term in enumerate(terms):
        slots[term] = place + 1
    for row in range(len(starts) - 1):
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            slot = slots[np.uint32(columns[entry])]
            if slot != 0:
                for view in range(len(sums)):
                    product[view, row] += values[entry] * sums[view, slot - 1]
    for term in terms:
        slots[term] = 0


@kernel
def content_features(
    starts: Integers, predicted: Floats, sums: Floats, tastes: Floats, table: Floats
) -> None:
    """The features of `Content` that follow its four sums.

    `predicted` has each candidate's direction and appeal, and `tastes` the user's direction in each view.
    """
    size, rank = np.float32(0), tastes.shape[1]
    for value in sums[ALL]:
        size += value * value
    sizes = np.full(VIEWS, 1e-24, np.float32)
    for view in range(VIEWS):
        for axis in range(rank):
            sizes[view] += tastes[view, axis] * tastes[view, axis]
    for column in range(len(predicted)):
        square = whole = recent = np.float32(0)
        for axis in range(rank):
            value = predicted[column, axis]
            square += value * value
            whole += value * tastes[ALL, axis]
            recent += value * tastes[RECENT, axis]
        length = np.sqrt(square)
        table[VIEWS, column] = table[ALL, column] / max(np.sqrt(size), 1e-12)
        table[VIEWS + 1, column] = sums.shape[1]
        table[VIEWS + 2, column] = whole / np.sqrt(sizes[ALL]) / max(length, 1e-12)
        table[VIEWS + 3, column] = recent / np.sqrt(sizes[RECENT]) / max(length, 1e-12)
        table[VIEWS + 4, column], table[VIEWS + 5, column] = length, predicted[column, rank]
        table[VIEWS + 6, column] = starts[column + 1] - starts[column]
