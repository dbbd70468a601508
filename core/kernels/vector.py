"""An explicit vector of 16 floats for kernels, since plain loops leave most of the processor idle.

It is generic LLVM IR, which lowers to AVX-512, AVX2 or NEON. Vectors take `+`, `-`, `*` and `/`, and a
product that feeds a sum becomes one fused instruction. Arrays must be C-contiguous, offsets count
elements from the array's start whatever its shape, and nothing is checked against its bounds.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 16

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


def _primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(definition))


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = context.get_value_type(VectorType(array_type.dtype))
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _spread(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, scalar, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT32, LANES), [0] * LANES))


def _is_plain(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and isinstance(array.dtype, types.Float)


@_primitive
def load(_: Any, array: Any, offset: Any) -> Any:
    """The 16 elements from `offset` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return (VectorType(array.dtype)(array, types.intp), generate) if _is_plain(array) else None


@_primitive
def load_strided(_: Any, array: Any, offset: Any, stride: Any) -> Any:
    """Every `stride`-th element from `offset` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        address = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        for lane in range(LANES):
            vector = builder.insert_element(vector, builder.load(address), _INT32(lane))
            address = builder.gep(address, [values[2]])
        return vector

    return (VectorType(array.dtype)(array, types.intp, types.intp), generate) if _is_plain(array) else None


@_primitive
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write 16 elements from `offset` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return (types.void(array, types.intp, VectorType(array.dtype)), generate) if _is_plain(array) else None


@_primitive
def broadcast(_: Any, array: Any, offset: Any) -> Any:
    """The element at `offset`, in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return _spread(builder, builder.load(builder.gep(data, [values[1]])))

    return (VectorType(array.dtype)(array, types.intp), generate) if _is_plain(array) else None


@_primitive
def filled(_: Any, like: Any, value: Any) -> Any:
    """`value` in every lane, in the precision of the array `like`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(builder, values[1])

    return VectorType(like.dtype)(like, like.dtype), generate


@_primitive
def sqrt(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [values[0].type])
        name = f"llvm.sqrt.v{LANES}f{vector.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return vector(vector), generate


@_primitive
def at_least(_: Any, vector: Any, floor: Any) -> Any:
    """The larger of the two in each lane. A NaN in `vector` stays."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values), values[1], values[0])

    return vector(vector, vector), generate


@_primitive
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes, by halving."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rest, width = values[0], LANES
        while width > 1:
            width //= 2
            halves = (
                builder.shuffle_vector(rest, rest, ir.Constant(ir.VectorType(_INT32, width), list(lanes)))
                for lanes in (range(width), range(width, 2 * width))
            )
            rest = builder.fadd(*halves)
        return builder.extract_element(rest, _INT32(0))

    return vector.dtype(vector), generate


def _define_operator(instruction: str, *operations: Callable[..., Any]) -> None:
    @_primitive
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
