"""Sparse item-item weights, summed over a history in four ways at once."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ...arrays import Floats, Integers, Mask
from ..jit import inlined, kernel
from ..vector import CACHE_LINE, prefetch, primitive
from .top import mark_highest

VIEWS = 4
_AHEAD = 1024  # entries that are on their way from memory while a row is added
_INDEX_ROOM = 3  # places in a hashed index for each entry, at least: more collide less, and fill the cache


@primitive
def _add_to_views(_: Any, sums: Any, row: Any, value: Any, weights: Any) -> Any:
    """sums[row] += value · weights, in one instruction. `sums` is C-contiguous, and `weights` a tuple."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        views = ir.VectorType(ir.FloatType(), VIEWS)
        spread = weight = ir.Constant(views, ir.Undefined)
        for view in range(VIEWS):
            lane = ir.IntType(32)(view)
            spread = builder.insert_element(spread, values[2], lane)
            weight = builder.insert_element(weight, builder.extract_value(values[3], view), lane)
        data = context.make_array(sums)(context, builder, values[0]).data
        address = builder.gep(builder.bitcast(data, views.as_pointer()), [values[1]])
        total = builder.fadd(builder.load(address, align=4), builder.fmul(spread, weight))
        builder.store(total, address, align=4)

    signature = types.none(sums, types.intp, types.float32, types.UniTuple(types.float32, VIEWS))
    return (signature, generate) if sums.layout == "C" and sums.dtype == types.float32 else None


@kernel
def sum_rows(
    starts: Integers, columns: Integers, values: Floats, width: int, items: Integers, weights: Floats,
    sums: Floats, reached: Integers,
) -> tuple[Integers, Floats, Integers]:  # fmt: skip
    """weightsᵀ·matrix[items], where `weights` has a column for each view, and the matrix `width` columns.

    Returns the columns that are reached, a row of their sums for each view, and an index of them for
    `spread_sums`. Only as many items are read as have weights. `sums` and `reached` are scratch, of over
    `width` rows. `sums` must come zeroed, and is left so.
    """
    places, read, work = np.empty(len(weights), np.int32), 0, 0
    for place in range(len(weights)):
        if items[place] < len(starts) - 1 and _has_any(weights, place):
            places[read] = place
            read += 1
            work += starts[items[place] + 1] - starts[items[place]]
    # Where the entries outnumber the columns, it is quicker to look at all than to note which are reached.
    count, is_dense, index = np.uint32(0), work > 2 * width, _empty_index(work, width)
    fetched = ahead = 0
    for place in places[:read]:
        while fetched < read and ahead < _AHEAD:
            following = items[places[fetched]]
            for entry in range(starts[following], starts[following + 1] + CACHE_LINE - 1, CACHE_LINE):
                prefetch(columns, entry)
                prefetch(values, entry)
            fetched, ahead = fetched + 1, ahead + starts[following + 1] - starts[following]
        first, last = np.uint64(starts[items[place]]), np.uint64(starts[items[place] + 1])
        ahead -= starts[items[place] + 1] - starts[items[place]]
        weight = weights[place, 0], weights[place, 1], weights[place, 2], weights[place, 3]
        if is_dense:
            for entry in range(first, last):
                _add_to_views(sums, np.uint32(columns[entry]), values[entry], weight)
            continue
        for entry in range(first, last):
            column = np.uint32(columns[entry])
            at = column if len(index) >= width else _probe(index, reached, columns[entry])
            # Whether a column is new cannot be guessed, so nothing branches on it.
            is_new = np.uint32(index[at] == 0)
            reached[count] = column
            count = np.uint32(count + is_new)
            number = index[at] = np.uint32(index[at] | (count & -is_new))
            _add_to_views(sums, number, values[entry], weight)
    for each in range(np.uint32(width if is_dense else 0)):
        is_new = np.uint32(_has_any(sums, each))
        reached[count] = each
        count = np.uint32(count + is_new)
        index[each] = count & -is_new

    targets, found = np.empty(count, np.int32), np.empty((VIEWS, np.int64(count)), np.float32)
    for place in range(len(targets)):
        targets[place] = reached[place]
        row = np.uint32(targets[place] if is_dense else place + 1)
        for view in range(VIEWS):
            found[view, place], sums[row, view] = sums[row, view], 0
    return targets, found, index


@inlined
def _empty_index(entries: int, width: int) -> Integers:
    """For each column that is reached, an index holds its number among those, counted from 1.

    It has a place for every column, unless a hash table is smaller. In a huge catalogue, only that stays in
    the processor's cache.
    """
    size = 1
    while size < _INDEX_ROOM * entries:
        size *= 2
    return np.zeros(min(size, width), np.uint32)


@inlined
def _probe(index: Integers, reached: Integers, column: int) -> np.uint32:
    """Where a hashed index has the column, or has room for it."""
    mask = np.uint64(len(index) - 1)
    at = np.uint64(column) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32) & mask
    while (index[at] != 0) & (reached[np.uint32(index[at] - (index[at] != 0))] != column):
        at = (at + np.uint64(1)) & mask
    return np.uint32(at)


@inlined
def _place_of(index: Integers, reached: Integers, width: int, column: int) -> np.int64:
    """-1 if it was not reached."""
    if column >= width or not len(reached):
        return np.int64(-1)
    return np.int64(index[np.uint32(column) if len(index) >= width else _probe(index, reached, column)]) - 1


@inlined
def _has_any(views: Floats, row: int) -> bool:
    return bool(abs(views[row, 0]) + abs(views[row, 1]) + abs(views[row, 2]) + abs(views[row, 3]) != 0)


@kernel
def best_of_views(items: Integers, sums: Floats, allowed: Mask, quotas: Integers, width: int) -> Integers:
    """For each view, its quota of the allowed items with the largest positive sums, times `width`."""
    is_allowed, is_chosen = np.empty(len(items), np.float32), np.zeros(len(items), np.uint8)
    for place in range(len(items)):
        is_allowed[place] = allowed[np.uint32(items[place])]
    for view in range(VIEWS):
        if quotas[view]:
            mark_highest(sums[view], is_allowed, float(quotas[view] * width), is_chosen)
    chosen, count = np.empty(len(items) + 1, np.int32), 0
    for place in range(len(items)):
        chosen[np.uint32(count)] = items[place]
        count += is_chosen[place]
    return chosen[:count]


@kernel
def strongest_sums(items: Integers, sums: Floats, quotas: Integers) -> tuple[Integers, Floats]:
    """Each view's quota of the items with the largest sums, and those sums as weights for `sum_rows`."""
    costs, is_chosen = np.ones(len(items), np.float32), np.zeros(len(items), np.uint8)
    for view in range(VIEWS):
        if quotas[view]:
            mark_highest(sums[view], costs, float(quotas[view]), is_chosen)
    return take_as_weights(items, sums, is_chosen)


@kernel
def take_as_weights(items: Integers, sums: Floats, is_marked: Integers) -> tuple[Integers, Floats]:
    chosen, weights, count = np.empty(len(items), np.int32), np.empty((len(items), VIEWS), np.float32), 0
    for place in range(len(items)):
        if is_marked[place]:
            chosen[count] = items[place]
            for view in range(VIEWS):
                weights[count, view] = sums[view, place]
            count += 1
    return chosen[:count], weights[:count]


@kernel
def spread_sums(
    items: Integers, sums: Floats, index: Integers, width: int, sources: Integers, candidates: Integers,
    table: Floats,
) -> None:  # fmt: skip
    """Fill the candidates' columns from what `sum_rows` gave.

    There is a row for each view's sum, then one for its share of the largest outside the `sources`.
    """
    for column, item in enumerate(candidates):
        found = _place_of(index, items, width, item)
        if found >= 0:
            for view in range(VIEWS):
                table[view, column] = sums[view, found]
    keep = np.full(len(items), -1, np.int32)
    for item in sources:
        found = _place_of(index, items, width, item)
        if found >= 0:
            keep[found] = 0
    for view in range(VIEWS):
        bits, largest = sums[view].view(np.int32), np.int32(0)
        for place in range(len(items)):
            largest = max(largest, np.int32(bits[place] & keep[place]))
        unit = np.int32(largest).view(np.float32)
        for column in range(table.shape[1] if largest else 0):
            table[VIEWS + view, column] = table[view, column] / unit


@kernel
def weigh_dislikes(table: Floats) -> None:
    """Turn what `spread_sums` gave for the first view into the last row, and clear the others.

    Nearly every hit has some weight from any item, so only the closest neighbours count in full.
    """
    for column in range(table.shape[1]):
        table[-1, column] = table[0, column] * min(max(table[VIEWS, column], 0), 1)
        table[0, column] = table[VIEWS, column] = 0


@kernel
def distinct_items(items: Integers, scratch: Integers) -> Integers:
    """In the order in which they first come. `scratch` must come zeroed, and is left so."""
    found, count = np.empty(len(items) + 1, np.int32), 0
    for item in items:
        found[count] = item
        count += scratch[item] == 0
        scratch[item] = 1
    for item in items:
        scratch[item] = 0
    return found[:count]


@kernel
def first_allowed(order: Integers, allowed: Mask, most: int) -> Integers:
    chosen, count = np.empty(min(most, len(order)), np.int32), 0
    for item in order:
        if count == len(chosen):
            break
        chosen[count] = item
        count += allowed[item]
    return chosen[:count]
