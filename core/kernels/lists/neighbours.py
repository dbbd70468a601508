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
_AHEAD = 3  # rows that are on their way from memory while one is added


@primitive
def _add_to_views(_: Any, sums: Any, row: Any, value: Any, weights: Any, place: Any) -> Any:
    """sums[row] += value · weights[place], in one instruction. Both are C-contiguous, of single precision."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        views = ir.VectorType(ir.FloatType(), VIEWS)

        def address(array: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, values[array]).data
            return builder.gep(builder.bitcast(data, views.as_pointer()), [values[array + 1]])

        single = builder.insert_element(ir.Constant(views, ir.Undefined), values[2], ir.IntType(32)(0))
        spread = builder.shuffle_vector(
            single, single, ir.Constant(ir.VectorType(ir.IntType(32), VIEWS), None)
        )
        product = builder.fmul(spread, builder.load(address(3), align=4))
        builder.store(builder.fadd(builder.load(address(0), align=4), product), address(0), align=4)

    is_plain = all(array.layout == "C" and array.dtype == types.float32 for array in (sums, weights))
    return (types.none(sums, types.intp, types.float32, weights, types.intp), generate) if is_plain else None


@kernel
def sum_rows(
    starts: Integers, columns: Integers, values: Floats, width: int, items: Integers, weights: Floats,
    sums: Floats, is_reached: Integers, reached: Integers,
) -> tuple[Integers, Floats]:  # fmt: skip
    """weightsᵀ·matrix[items], where `weights` has a column for each view, and the matrix `width` columns.

    Returns the columns that are reached, and a row of their sums for each view. Only as many items are read
    as have weights. `sums` and `is_reached` must come zeroed, and are left so.
    """
    places, read, work = np.empty(len(weights), np.int32), 0, 0
    for place in range(len(weights)):
        if items[place] < len(starts) - 1 and _has_any(weights, place):
            places[read] = place
            read += 1
            work += starts[items[place] + 1] - starts[items[place]]
    # Where the entries outnumber the columns, it is quicker to look at all than to note which are reached.
    count, is_dense = 0, work > 2 * width
    for step in range(-_AHEAD, read):
        if step + _AHEAD < read:
            following = items[places[step + _AHEAD]]
            for entry in range(starts[following], starts[following + 1], CACHE_LINE):
                prefetch(columns, entry)
                prefetch(values, entry)
        if step < 0:
            continue
        place = places[step]
        first, last = np.uint64(starts[items[place]]), np.uint64(starts[items[place] + 1])
        if is_dense:
            for entry in range(first, last):
                _add_to_views(sums, np.uint32(columns[entry]), values[entry], weights, place)
        else:
            for entry in range(first, last):
                column = np.uint32(columns[entry])
                _add_to_views(sums, column, values[entry], weights, place)
                reached[np.uint32(count)] = column
                count += is_reached[column] == 0
                is_reached[column] = 1
    for each in range(np.uint32(width if is_dense else 0)):
        reached[np.uint32(count)] = each
        count += _has_any(sums, each)

    targets, found = np.empty(count, np.int32), np.empty((VIEWS, count), np.float32)
    for place in range(count):
        column = targets[place] = np.uint32(reached[place])
        is_reached[column] = 0
        for view in range(VIEWS):
            found[view, place], sums[column, view] = sums[column, view], 0
    return targets, found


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
    items: Integers, sums: Floats, sources: Integers, slots: Integers, scratch: Integers, table: Floats
) -> None:
    """Fill the candidates' columns: a row for each view's sum, then one for its share of the largest.

    `slots` holds each candidate's column plus one, and zero for any other item. The largest is sought outside
    the `sources` of the sums. `scratch` must come zeroed, and is left so.
    """
    for item in sources:
        scratch[item] = 1
    keep = np.empty(len(items), np.int32)
    for place in range(len(items)):
        item = np.uint32(items[place])
        keep[place] = np.int32(scratch[item]) - 1
        slot = slots[item]
        if slot != 0:
            for view in range(VIEWS):
                table[view, slot - 1] = sums[view, place]
    for item in sources:
        scratch[item] = 0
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
