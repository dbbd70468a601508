"""An explicit vector of floats for kernels, since plain loops leave most of the processor idle.

It is generic LLVM IR, which lowers to AVX-512, AVX2 or NEON. Vectors take `+`, `-`, `*` and `/`, and a
product that feeds a sum becomes one fused instruction. Arrays must be C-contiguous, offsets count
elements from the array's start whatever its shape, and nothing is checked against its bounds.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, overload, register_model

_FEATURES = get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
# One register of single precision, or two on NEON. Twelve vectors of sums must fit beside their operands.
LANES = 16 if "+avx512f" in _FEATURES else 8
CACHE_LINE = 16  # in elements of four bytes

_INT32 = ir.IntType(32)


def padded(size: int) -> int:
    """The least whole number of vectors that holds `size` elements, in elements."""
    return -(-size // LANES) * LANES


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, LANES))


register_model(VectorType)(_VectorModel)


def primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(definition))


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = context.get_value_type(VectorType(array_type.dtype))
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _shuffled(builder: Any, one: Any, other: Any, lanes: Iterable[int]) -> Any:
    picks = list(lanes)
    return builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(_INT32, len(picks)), picks))


def _joined(builder: Any, vectors: list[Any]) -> Any:
    if len(vectors) == 1:
        return vectors[0]
    half = len(vectors) // 2
    low, high = _joined(builder, vectors[:half]), _joined(builder, vectors[half:])
    return _shuffled(builder, low, high, range(2 * low.type.count))


def spread(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    return _shuffled(builder, builder.insert_element(empty, scalar, _INT32(0)), empty, [0] * LANES)


def _is_plain(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and isinstance(array.dtype, types.Float)


@primitive
def load(_: Any, array: Any, offset: Any) -> Any:
    """The elements from `offset` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return (VectorType(array.dtype)(array, types.intp), generate) if _is_plain(array) else None


@primitive
def load_transposed(_: Any, array: Any, offset: Any, stride: Any) -> Any:
    """Four vectors: lane n of vector i is the element at offset + n·stride + i."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        fours = []
        for _ in range(LANES):
            four = builder.bitcast(
                address, ir.VectorType(context.get_value_type(array.dtype), 4).as_pointer()
            )
            fours.append(builder.load(four, align=4))
            address = builder.gep(address, [values[2]])

        def mixed(one: Any, other: Any, picks: tuple[int, ...]) -> Any:
            """The same shuffle in each group of four lanes, which processors do in one step."""
            lanes = (group + pick % 4 + pick // 4 * LANES for group in range(0, LANES, 4) for pick in picks)
            return _shuffled(builder, one, other, lanes)

        a, b, c, d = (_joined(builder, fours[first::4]) for first in range(4))
        pairs = [(mixed(a, b, picks), mixed(c, d, picks)) for picks in ((0, 4, 1, 5), (2, 6, 3, 7))]
        columns = [mixed(*pair, picks) for pair in pairs for picks in ((0, 1, 4, 5), (2, 3, 6, 7))]
        return context.make_tuple(builder, signature.return_type, columns)

    result = types.UniTuple(VectorType(array.dtype), 4)
    return (result(array, types.intp, types.intp), generate) if _is_plain(array) else None


@primitive
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write the lanes from `offset` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return (types.void(array, types.intp, VectorType(array.dtype)), generate) if _is_plain(array) else None


@primitive
def broadcast(_: Any, array: Any, offset: Any) -> Any:
    """The element at `offset`, in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return spread(builder, builder.load(builder.gep(data, [values[1]])))

    return (VectorType(array.dtype)(array, types.intp), generate) if _is_plain(array) else None


@primitive
def filled(_: Any, like: Any, value: Any) -> Any:
    """`value` in every lane, in the precision of the array `like`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return spread(builder, values[1])

    return VectorType(like.dtype)(like, like.dtype), generate


@primitive
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to bring the element at `offset` into the cache. It may lie outside the array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT32(0), _INT32(3), _INT32(1)])

    return types.void(array, types.intp), generate


@primitive
def sqrt(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [values[0].type])
        name = f"llvm.sqrt.v{LANES}f{vector.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return vector(vector), generate


@primitive
def at_least(_: Any, vector: Any, floor: Any) -> Any:
    """The larger of the two in each lane. A NaN in `vector` stays."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values), values[1], values[0])

    return vector(vector, vector), generate


@primitive
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes, by halving."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rest, width = values[0], LANES
        while width > 1:
            width //= 2
            halves = (_shuffled(builder, rest, rest, range(first, first + width)) for first in (0, width))
            rest = builder.fadd(*halves)
        return builder.extract_element(rest, _INT32(0))

    return vector.dtype(vector), generate


def _define_operator(instruction: str, *operations: Callable[..., Any]) -> None:
    @primitive
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values, flags=("contract",))

        return left(left, right), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares annotations with the lambda's
        if isinstance(left, VectorType) and left == right:
            return lambda left, right: apply(left, right)
        return None

    for operation in operations:
        overload(operation, jit_options={"forceinline": True})(choose)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub, operator.isub)
_define_operator("fmul", operator.mul, operator.imul)
_define_operator("fdiv", operator.truediv)
