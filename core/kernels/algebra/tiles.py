"""The innermost loop of every regression: a small block of sums of products, which stays in registers.

Numba cannot keep an array in registers, so the loop is written out as LLVM IR, once for each shape.
"""

from typing import Any

from numba import types
from numba.core import cgutils

from ..vector import LANES, VectorType, primitive, spread

# Lines by vectors. Eight sums hide the latency of a multiply-add, and more than twelve would spill.
SHAPES = ((8, 1), (4, 1), (4, 2), (4, 3), *((lines, vectors) for lines in (1, 2) for vectors in range(1, 6)))
_FUSED = ("contract",)


@primitive
def add_tile(
    _: Any, lines: Any, vectors: Any, down: Any, down_rows: Any, top: Any,
    across: Any, across_rows: Any, left: Any, sums: Any, corner: Any, fresh: Any,
) -> Any:  # fmt: skip
    """Add Σ_n down[down_rows[n], top + i]·across[across_rows[n], left + j] to a block of `sums`.

    The block has one of the `SHAPES`, and starts at the offset `corner`. If `fresh`, it is overwritten.
    A flat `down` is one column.
    """
    index = types.intp
    signature = types.void(
        index, index, down, down_rows, index, across, across_rows, index, sums, index, types.boolean
    )

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arguments = [
            context.make_array(kind)(context, builder, value) if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        vector = context.get_value_type(VectorType(sums.dtype))
        done, integer = builder.append_basic_block(), values[0].type
        choice = builder.switch(builder.add(builder.mul(values[0], integer(8)), values[1]), done)
        for shape in SHAPES:
            builder.position_at_end(builder.append_basic_block())
            choice.add_case(integer(8 * shape[0] + shape[1]), builder.block)
            _write_loop(builder, vector, shape, *arguments[2:])
            builder.branch(done)
        builder.position_at_end(done)

    return signature, generate


def _write_loop(
    builder: Any, vector: Any, shape: tuple[int, int], down: Any, down_rows: Any, top: Any,
    across: Any, across_rows: Any, left: Any, sums: Any, corner: Any, fresh: Any,
) -> None:  # fmt: skip
    lines, vectors, integer = range(shape[0]), range(shape[1]), corner.type

    def address(table: Any, row: Any, column: Any) -> Any:
        width = builder.extract_value(table.shape, 1) if table.shape.type.count == 2 else integer(1)
        start = builder.mul(builder.sext(row, integer), width)
        return builder.gep(builder.gep(table.data, [column]), [start])

    def vector_at(start: Any, number: int) -> Any:
        return builder.bitcast(builder.gep(start, [integer(number * LANES)]), vector.as_pointer())

    cells = {(i, j): cgutils.alloca_once_value(builder, vector(None)) for i in lines for j in vectors}
    with cgutils.for_range(builder, across_rows.nitems) as loop:
        factors = address(down, builder.load(builder.gep(down_rows.data, [loop.index])), top)
        row = address(across, builder.load(builder.gep(across_rows.data, [loop.index])), left)
        parts = [builder.load(vector_at(row, j), align=4) for j in vectors]
        for i in lines:
            factor = spread(builder, builder.load(builder.gep(factors, [integer(i)])))
            for j in vectors:
                product = builder.fmul(factor, parts[j], flags=_FUSED)
                builder.store(builder.fadd(builder.load(cells[i, j]), product, flags=_FUSED), cells[i, j])

    with builder.if_else(fresh) as branches:
        for branch, adds in zip(branches, (False, True), strict=True):
            with branch:
                for (i, j), cell in cells.items():
                    target, value = vector_at(address(sums, integer(i), corner), j), builder.load(cell)
                    value = builder.fadd(value, builder.load(target, align=4)) if adds else value
                    builder.store(value, target, align=4)
