"""Eight shots at a time: an explicit vector of 8 × float64 for use inside kernels.

A `Lanes` value supports + - * / and unary minus, with other lanes or with numbers. Comparing gives
a `Mask`, which supports & | ^ ~. The code is the same on every processor: LLVM splits the vector
where registers are narrower. In memory, lanes are the rows of a (rows, 8) array from `allocate`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

LANES = 8
_ALIGNMENT = 8 * LANES

# These exist in compiled code only, where numba checks their types.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Pointer: TypeAlias = Any
LaneArray: TypeAlias = NDArray[np.float64]

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_INDEX = ir.IntType(32)


def allocate(rows: int) -> LaneArray:
    """Return a zeroed (rows, 8) array in which each row is one cache line."""
    spare = np.zeros((rows + 1) * LANES)
    start = -spare.ctypes.data % _ALIGNMENT // spare.itemsize
    return spare[start : start + rows * LANES].reshape(rows, LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    """The numba type of lanes and of masks."""


_lanes, _mask = _VectorType("Lanes"), _VectorType("Mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector_type: Any) -> None:
        super().__init__(manager, vector_type, _DOUBLES if vector_type == _lanes else _BITS)


def _coerce(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Return vectors as they are, and a number copied into every lane."""
    if isinstance(kind, _VectorType):
        return value
    return repeated(builder, context.cast(builder, value, kind, types.float64), LANES)


def repeated(builder: Any, number: Any, count: int) -> Any:
    """Emit a vector with so many copies of a number."""
    empty = ir.VectorType(number.type, count)(ir.Undefined)
    single = builder.insert_element(empty, number, _INDEX(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_INDEX, count)(None))


def emit_keep_rolled(builder: Any) -> None:
    """Emit what `keep_rolled` stands for."""
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=["convergent"])


def _lanewise(result: Any, emit: Callable[..., Any], *kinds: Any) -> Any:
    """Return the signature and code generator of `emit(builder, *vectors)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_coerce(context, builder, value, kind) for value, kind in pairs))

    return result(*kinds), generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, vectors)

    return emit


def _data(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Return the address of the first argument, which is an array or a pointer."""
    if isinstance(signature.args[0], types.Array):
        return context.make_array(signature.args[0])(context, builder, values[0]).data
    return values[0]


def _row_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = _data(context, builder, signature, values)
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(data, [builder.mul(row, row.type(LANES))], inbounds=True)


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(_row_address(context, builder, signature, values), _DOUBLES.as_pointer())


def _rows_from(_: Any, array: Any, row: Any) -> Any:
    """rows_from(array, row): a pointer to the rows from there on, which load and store accept.

    It costs one register where an array costs nine, and `pointer[8 * row + lane]` is one number.
    """
    return types.CPointer(array.dtype)(array, row), _row_address


def _keep_rolled(_: Any) -> Any:
    """keep_rolled(): stop LLVM from unrolling the enclosing loop, which slows short loops down."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        emit_keep_rolled(builder)

    return types.none(), generate


def _load(_: Any, array: Any, row: Any) -> Any:
    """load(array, row): the lanes in a row of a C-ordered (rows, 8) array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, values), align=8)

    return _lanes(array, row), generate


def _gather(_: Any, array: Any, start: Any, stride: Any) -> Any:
    """gather(array, start, stride): in lane i, number start + i × stride of a C-ordered array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, vector = _data(context, builder, signature, values), _DOUBLES(ir.Undefined)
        at, step = (context.cast(builder, values[i], signature.args[i], types.intp) for i in (1, 2))
        for lane in range(LANES):
            vector = builder.insert_element(
                vector, builder.load(builder.gep(data, [at])), _INDEX(lane)
            )
            at = builder.add(at, step)
        return vector

    return _lanes(array, start, stride), generate


def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """store(array, row, value): write lanes, or one number to all of them."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = _coerce(context, builder, values[2], signature.args[2])
        builder.store(vector, _row_pointer(context, builder, signature, values), align=8)

    return types.none(array, row, value), generate


def _splat(_: Any, number: Any) -> Any:
    """splat(number): the number in every lane."""
    return _lanewise(_lanes, lambda _, vector: vector, number)


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """multiply_add(a, b, c): a * b + c, fused where the processor can."""
    return _lanewise(_lanes, _llvm("fmuladd"), a, b, c)


def _absolute(_: Any, a: Any) -> Any:
    """absolute(a): |a|."""
    return _lanewise(_lanes, _llvm("fabs"), a)


def _maximum(_: Any, a: Any, b: Any) -> Any:
    """maximum(a, b): the larger, or b if either is NaN."""
    return _lanewise(_lanes, lambda ir, a, b: ir.select(ir.fcmp_ordered(">", a, b), a, b), a, b)


def _where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """where(mask, a, b): a in the lanes of the mask, and b in the others."""
    return _lanewise(_lanes, lambda builder, *vectors: builder.select(*vectors), mask, a, b)


def _mask_of(_: Any, bits: Any) -> Any:
    """mask_of(bits): the mask whose lane i is bit i of an integer."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        byte = context.cast(builder, values[0], signature.args[0], types.uint8)
        return builder.bitcast(byte, _BITS)

    return _mask(bits), generate


def _bits_of(_: Any, mask: Any) -> Any:
    """bits_of(mask): the uint8 whose bit i is lane i."""
    return _lanewise(types.uint8, lambda builder, m: builder.bitcast(m, ir.IntType(LANES)), mask)


def _any_lane(_: Any, mask: Any) -> Any:
    """any_lane(mask): whether any lane is set."""

    def emit(builder: Any, bits: Any) -> Any:
        packed = builder.bitcast(bits, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return _lanewise(types.boolean, emit, mask)


load, store, splat = intrinsic(_load), intrinsic(_store), intrinsic(_splat)
multiply_add, absolute = intrinsic(_multiply_add), intrinsic(_absolute)
maximum, where, any_lane = intrinsic(_maximum), intrinsic(_where), intrinsic(_any_lane)
rows_from, keep_rolled = intrinsic(_rows_from), intrinsic(_keep_rolled)
mask_of, bits_of, gather = intrinsic(_mask_of), intrinsic(_bits_of), intrinsic(_gather)


def _define_binary(symbols: list[Any], operand: Any, result: Any, emit: Callable[..., Any]) -> None:
    apply = intrinsic(lambda _, a, b: _lanewise(result, emit, a, b))
    for symbol in symbols:
        overload(symbol, inline="always")(
            lambda a, b: (lambda a, b: apply(a, b)) if operand in (a, b) else None
        )


def _define_unary(symbol: Any, operand: Any, emit: Callable[..., Any]) -> None:
    apply = intrinsic(lambda _, a: _lanewise(operand, emit, a))
    overload(symbol, inline="always")(lambda a: (lambda a: apply(a)) if a == operand else None)


def _comparison(relation: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(relation, a, b)


_define_binary([operator.add, operator.iadd], _lanes, _lanes, ir.IRBuilder.fadd)
_define_binary([operator.sub, operator.isub], _lanes, _lanes, ir.IRBuilder.fsub)
_define_binary([operator.mul, operator.imul], _lanes, _lanes, ir.IRBuilder.fmul)
_define_binary([operator.truediv, operator.itruediv], _lanes, _lanes, ir.IRBuilder.fdiv)
_define_binary([operator.gt], _lanes, _mask, _comparison(">"))
_define_binary([operator.lt], _lanes, _mask, _comparison("<"))
_define_binary([operator.eq], _lanes, _mask, _comparison("=="))
_define_binary([operator.and_, operator.iand], _mask, _mask, ir.IRBuilder.and_)
_define_binary([operator.or_, operator.ior], _mask, _mask, ir.IRBuilder.or_)
_define_binary([operator.xor, operator.ixor], _mask, _mask, ir.IRBuilder.xor)
_define_unary(operator.neg, _lanes, ir.IRBuilder.fneg)
_define_unary(operator.invert, _mask, ir.IRBuilder.not_)
