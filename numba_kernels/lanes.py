"""Many shots at a time: an explicit vector of 8 × float64, or 16 × float32, for use inside kernels.

A `Lanes` value supports + - * / and unary minus, with like lanes or with numbers. Comparing gives
a `Mask`, which supports & | ^ ~. The code is the same on every processor: LLVM splits the vector
where registers are narrower. In memory, lanes are the rows of an array from `allocate`, whose type
decides the precision. A kernel that uses `lanes_in` and `splat_like` runs in either.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

LANES = 8
ROW_BYTES = 8 * LANES

# These exist in compiled code only, where numba checks their types.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Pointer: TypeAlias = Any
LaneArray: TypeAlias = NDArray[np.float64]

_INDEX = ir.IntType(32)


def allocate(rows: int, precision: DTypeLike = np.float64) -> LaneArray:
    """Return a zeroed (rows, lanes) array in which each row is one cache line."""
    spare = np.zeros((rows + 1) * ROW_BYTES, dtype=np.uint8)
    start = -spare.ctypes.data % ROW_BYTES
    return spare[start : start + rows * ROW_BYTES].reshape(rows, ROW_BYTES).view(precision)


class _VectorType(types.Type):  # type: ignore[misc]
    """The numba type of lanes and of masks."""

    def __init__(self, dtype: Any, element: Any, count: int) -> None:
        super().__init__(f"{count} x {dtype}")
        self.dtype, self.count, self.vector = dtype, count, ir.VectorType(element, count)

    @property
    def mask(self) -> "_VectorType":
        return _VectorType(types.boolean, ir.IntType(1), self.count)


_DOUBLES = _VectorType(types.float64, ir.DoubleType(), LANES)
_SINGLES = _VectorType(types.float32, ir.FloatType(), 2 * LANES)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.vector)


def _lanes_for(*kinds: Any) -> _VectorType:
    """Return the lanes that go with these arrays, pointers, vectors and numbers."""
    single = any(
        kind == _SINGLES.mask or getattr(kind, "dtype", None) == types.float32 for kind in kinds
    )
    return _SINGLES if single else _DOUBLES


def _coerce(context: Any, builder: Any, value: Any, kind: Any, lanes: _VectorType) -> Any:
    """Return vectors as they are, and a number copied into every lane."""
    if isinstance(kind, _VectorType):
        return value
    return repeated(builder, context.cast(builder, value, kind, lanes.dtype), lanes.count)


def repeated(builder: Any, number: Any, count: int) -> Any:
    """Emit a vector with so many copies of a number."""
    empty = ir.VectorType(number.type, count)(ir.Undefined)
    single = builder.insert_element(empty, number, _INDEX(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_INDEX, count)(None))


def emit_keep_rolled(builder: Any) -> None:
    """Emit what `keep_rolled` stands for."""
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=["convergent"])


def _lanewise(emit: Callable[..., Any], *kinds: Any, result: Any = None) -> Any:
    """Return the signature and code generator of `emit(builder, *vectors)`."""
    lanes = _lanes_for(*kinds)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_coerce(context, builder, *pair, lanes) for pair in pairs))

    return (result or lanes)(*kinds), generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        vector = vectors[0].type
        kind = ir.FunctionType(vector, [vector] * len(vectors))
        symbol = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), vectors)

    return emit


def _data(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Return the address of the first argument, which is an array or a pointer."""
    if isinstance(signature.args[0], types.Array):
        return context.make_array(signature.args[0])(context, builder, values[0]).data
    return values[0]


def _row_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data, lanes = _data(context, builder, signature, values), _lanes_for(signature.args[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(data, [builder.mul(row, row.type(lanes.count))], inbounds=True)


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _row_address(context, builder, signature, values)
    return builder.bitcast(address, _lanes_for(signature.args[0]).vector.as_pointer())


def _rows_from(_: Any, array: Any, row: Any) -> Any:
    """rows_from(array, row): a pointer to the rows from there on, which load and store accept.

    It costs one register where an array costs nine, and `pointer[lanes * row + lane]` is one
    number. A row is sixteen float32s, or eight of anything else.
    """
    return types.CPointer(array.dtype)(array, row), _row_address


def _lanes_in(_: Any, array: Any) -> Any:
    """lanes_in(array): how many lanes its rows have, as a constant."""
    count = _lanes_for(array).count
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


def _keep_rolled(_: Any) -> Any:
    """keep_rolled(): stop LLVM from unrolling the enclosing loop, which slows short loops down."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        emit_keep_rolled(builder)

    return types.none(), generate


def _load(_: Any, array: Any, row: Any) -> Any:
    """load(array, row): the lanes in a row of a C-ordered (rows, lanes) array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, values), align=8)

    return _lanes_for(array)(array, row), generate


def _gather(_: Any, array: Any, start: Any, stride: Any) -> Any:
    """gather(array, start, stride): in lane i, number start + i × stride of a C-ordered array."""
    lanes = _lanes_for(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, vector = _data(context, builder, signature, values), lanes.vector(ir.Undefined)
        at, step = (context.cast(builder, values[i], signature.args[i], types.intp) for i in (1, 2))
        for lane in range(lanes.count):
            vector = builder.insert_element(
                vector, builder.load(builder.gep(data, [at])), _INDEX(lane)
            )
            at = builder.add(at, step)
        return vector

    return lanes(array, start, stride), generate


def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """store(array, row, value): write lanes, or one number to all of them."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = _coerce(context, builder, values[2], value, _lanes_for(array))
        builder.store(vector, _row_pointer(context, builder, signature, values), align=8)

    return types.none(array, row, value), generate


def _splat(_: Any, number: Any) -> Any:
    """splat(number): the number in each of eight lanes."""
    return _lanewise(lambda _, vector: vector, number)


def _splat_like(_: Any, model: Any, number: Any) -> Any:
    """splat_like(model, number): the number in every lane, in the precision of rows or lanes."""
    lanes = _lanes_for(model)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _coerce(context, builder, values[1], number, lanes)

    return lanes(model, number), generate


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """multiply_add(a, b, c): a * b + c, fused where the processor can."""
    return _lanewise(_llvm("fmuladd"), a, b, c)


def _absolute(_: Any, a: Any) -> Any:
    """absolute(a): |a|."""
    return _lanewise(_llvm("fabs"), a)


def _maximum(_: Any, a: Any, b: Any) -> Any:
    """maximum(a, b): the larger, or b if either is NaN."""
    return _lanewise(lambda ir, a, b: ir.select(ir.fcmp_ordered(">", a, b), a, b), a, b)


def _where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """where(mask, a, b): a in the lanes of the mask, and b in the others."""
    return _lanewise(lambda builder, *vectors: builder.select(*vectors), mask, a, b)


def _mask_of(_: Any, bits: Any) -> Any:
    """mask_of(bits): the mask whose lane i is bit i of an integer. A uint16 gives sixteen lanes."""
    mask = (_SINGLES if bits == types.uint16 else _DOUBLES).mask

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(context.cast(builder, values[0], bits, _word(mask)), mask.vector)

    return mask(bits), generate


def _word(mask: _VectorType) -> Any:
    return types.Integer.from_bitwidth(mask.count, signed=False)


def _packed(builder: Any, mask: Any) -> Any:
    return builder.bitcast(mask, ir.IntType(mask.type.count))


def _bits_of(_: Any, mask: Any) -> Any:
    """bits_of(mask): the uint8 or uint16 whose bit i is lane i."""
    return _lanewise(_packed, mask, result=_word(mask))


def _any_lane(_: Any, mask: Any) -> Any:
    """any_lane(mask): whether any lane is set."""

    def emit(builder: Any, bits: Any) -> Any:
        return cgutils.is_not_null(builder, _packed(builder, bits))

    return _lanewise(emit, mask, result=types.boolean)


load, store, gather = intrinsic(_load), intrinsic(_store), intrinsic(_gather)
splat, splat_like, lanes_in = intrinsic(_splat), intrinsic(_splat_like), intrinsic(_lanes_in)
multiply_add, absolute = intrinsic(_multiply_add), intrinsic(_absolute)
maximum, where, any_lane = intrinsic(_maximum), intrinsic(_where), intrinsic(_any_lane)
rows_from, keep_rolled = intrinsic(_rows_from), intrinsic(_keep_rolled)
mask_of, bits_of = intrinsic(_mask_of), intrinsic(_bits_of)


def _define(symbols: list[Any], emit: Callable[..., Any], *, compares: bool = False) -> None:
    """Give vectors an operator, whose result is like its operands unless it compares them.

    `numba.extending.overload` would do, but it compiles a function for every use.
    """

    def result(a: Any, b: Any = None) -> Any:
        vector = a if isinstance(a, _VectorType) else b
        if not isinstance(vector, _VectorType):
            return None
        return vector.mask if compares else vector

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _lanewise(emit, *signature.args)[1](context, builder, signature, values)

    vector, number = _VectorType, types.Number
    for symbol in symbols:
        type_callable(symbol)(lambda _: result)
        for operands in [(vector,), (vector, vector), (vector, number), (number, vector)]:
            lower_builtin(symbol, *operands)(generate)


def _comparison(relation: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(relation, a, b)


_define([operator.add, operator.iadd], ir.IRBuilder.fadd)
_define([operator.sub, operator.isub], ir.IRBuilder.fsub)
_define([operator.mul, operator.imul], ir.IRBuilder.fmul)
_define([operator.truediv, operator.itruediv], ir.IRBuilder.fdiv)
_define([operator.neg], ir.IRBuilder.fneg)
_define([operator.gt], _comparison(">"), compares=True)
_define([operator.lt], _comparison("<"), compares=True)
_define([operator.eq], _comparison("=="), compares=True)
_define([operator.and_, operator.iand], ir.IRBuilder.and_)
_define([operator.or_, operator.ior], ir.IRBuilder.or_)
_define([operator.xor, operator.ixor], ir.IRBuilder.xor)
_define([operator.invert], ir.IRBuilder.not_)
