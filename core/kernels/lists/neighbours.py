"""Sparse item-item weights, summed over a history in four ways at once."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ...arrays import Floats, Integers, Mask
from ..jit import kernel
from ..vector import CACHE_LINE, prefetch, primitive
from .top import offer

VIEWS = 4
_REACHED, _OWN = 1, 2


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
    starts: Integers, columns: Integers, values: Floats, items: Integers, weights: Floats,
    sums: Floats, marks: Integers, reached: Integers,
) -> tuple[Integers, Floats, Floats]:  # fmt: skip
    """weightsᵀ·matrix[items], where `weights` has a column for each view.

    Returns the columns that are reached, their sums, and each view's largest sum outside `items`.
    `sums` and `marks` must come zeroed, and are left so.
    """
    count, rows = 0, len(starts) - 1
    for place, item in enumerate(items):
        if (
            item >= rows
            or weights[place, 0] == weights[place, 1] == weights[place, 2] == weights[place, 3] == 0
        ):
            continue
        if place + 1 < len(items) and items[place + 1] < rows:
            for entry in range(starts[items[place + 1]], starts[items[place + 1] + 1], CACHE_LINE):
                prefetch(columns, entry)
                prefetch(values, entry)
        for entry in range(np.uint64(starts[item]), np.uint64(starts[item + 1])):
            column = np.uint32(columns[entry])
            _add_to_views(sums, column, values[entry], weights, place)
            reached[np.uint32(count)] = column
            count += marks[column] == 0
            marks[column] = _REACHED

    for item in items:
        if item < len(marks) and marks[item]:
            marks[item] = _OWN
    found, largest = np.empty((count, VIEWS), np.float32), np.zeros(VIEWS, np.float32)
    for place in range(count):
        column = np.uint32(reached[place])
        for view in range(VIEWS):
            found[place, view] = sums[column, view]
            sums[column, view] = 0
            if marks[column] == _REACHED:
                largest[view] = max(largest[view], found[place, view])
        marks[column] = 0
    return reached[:count].copy(), found, largest


@kernel
def best_of_views(items: Integers, sums: Floats, allowed: Mask, quotas: Integers, width: int) -> Integers:
    """For each view, its quota of the allowed items with the largest positive sums, times `width`."""
    chosen, count = np.empty(min(quotas.sum() * width, len(quotas) * len(items)), np.int32), 0
    for view, quota in enumerate(quotas):
        size = min(quota * width, len(items))
        if size == 0:
            continue
        scores, best = np.zeros(size, np.float32), np.full(size, -1, np.int32)
        for place, item in enumerate(items):
            if sums[place, view] >= scores[0] and allowed[item]:
                offer(scores, best, sums[place, view], item)
        for item in best:
            if item >= 0:
                chosen[count] = item
                count += 1
    return chosen[:count]


@kernel
def spread_sums(items: Integers, sums: Floats, largest: Floats, slots: Integers, table: Floats) -> None:
    """Fill the candidates' columns: a row for each view's sum, then one for its share of the largest.

    `slots` holds each candidate's column plus one, and zero for any other item.
    """
    for place, item in enumerate(items):
        slot = slots[item]
        if slot != 0:
            for view in range(VIEWS):
                table[view, slot - 1] = sums[place, view]
                if largest[view] > 0:
                    table[VIEWS + view, slot - 1] = sums[place, view] / largest[view]


@kernel
def first_allowed(order: Integers, allowed: Mask, most: int) -> Integers:
    chosen, count = np.empty(min(most, len(order)), np.int32), 0
    for item in order:
        if count == len(chosen):
            break
        chosen[count] = item
        count += allowed[item]
    return chosen[:count]
