"""The few operations that numba lacks."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from numba_kernels.lanes import LANES, repeated

_WORDS = ir.VectorType(ir.IntType(64), LANES)


def _scale_if_set(_: Any, lanes: Any, words: Any, first: Any, bit: Any, factor: Any) -> Any:
    """scale_if_set(lanes, words, first, bit, factor): multiply some of the lanes by a factor.

    Lane i is one of them if that bit of the uint64 `words.flat[first + i]` is set.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, array, start, place, number = values
        data = context.make_array(words)(context, builder, array).data
        address = builder.bitcast(builder.gep(data, [start]), _WORDS.as_pointer())
        # A blend reads the sign bit, so moving the bit there saves a comparison.
        shift = repeated(builder, builder.sub(place.type(63), place), LANES)
        signs = builder.shl(builder.load(address, align=8), shift)
        is_set = builder.icmp_signed("<", signs, _WORDS(None))
        factors = builder.select(
            is_set, repeated(builder, number, LANES), vector.type([1.0] * LANES)
        )
        return builder.fmul(vector, factors)

    return lanes(lanes, words, types.int64, types.int64, types.float64), generate


def _lowest_bit(_: Any, bits: Any) -> Any:
    """lowest_bit(bits): the place of the lowest one of a number that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


def _float_bits(_: Any, number: Any) -> Any:
    """float_bits(number): the bits of a float, as an integer."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], ir.IntType(64))

    return types.int64(types.float64), generate


def _square_root(_: Any, lanes: Any) -> Any:
    """square_root(lanes): that of each lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [values[0].type])
        root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
        return builder.call(root, values)

    return lanes(lanes), generate


scale_if_set, lowest_bit = intrinsic(_scale_if_set), intrinsic(_lowest_bit)
float_bits, square_root = intrinsic(_float_bits), intrinsic(_square_root)
