"""Three loops in explicit vectors. LLVM's own versions spend longer on their ends than we have.

Rows of float32 are padded with zeros to a multiple of eight.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from numba_kernels.lanes import LANES, emit_keep_rolled, repeated

# The longest row that `largest_product` takes.
LONGEST_ROW = 2**12

_INT = ir.IntType(32)
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_INT, LANES)


def _vector_at(builder: Any, row: Any, start: Any, kind: Any = _FLOATS) -> Any:
    return builder.bitcast(builder.gep(row, [start]), kind.as_pointer())


def _vectors(builder: Any, length: Any) -> Any:
    return cgutils.for_range_slice(builder, length.type(0), length, length.type(LANES))


def _larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.icmp_signed(">", one, other), one, other)


@intrinsic  # type: ignore[untyped-decorator]
def runs_from(_: Any, row: Any, run: Any) -> Any:
    """runs_from(row, run): a pointer to a row's numbers from that run of eight on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(values[0], [builder.mul(values[1], values[1].type(LANES))])

    return row(row, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def add_scaled(_: Any, target: Any, source: Any, scale: Any, length: Any) -> Any:
    """add_scaled(target, source, scale, length): target += scale × source."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        scales = repeated(builder, values[2], LANES)
        with _vectors(builder, values[3]) as (start, _):
            emit_keep_rolled(builder)
            total, term = (_vector_at(builder, row, start) for row in values[:2])
            scaled = builder.fmul(scales, builder.load(term, align=4), flags=["contract"])
            added = builder.fadd(builder.load(total, align=4), scaled, flags=["contract"])
            builder.store(added, total, align=4)

    return types.none(target, source, types.float32, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def largest_product(_: Any, one: Any, other: Any, length: Any) -> Any:
    """largest_product(one, other, length): where one × other is largest, to three digits.

    Positive floats are ordered like their bits, and the last bits of each give way to its index.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        best = cgutils.alloca_once_value(builder, _INTS(None))
        index = cgutils.alloca_once_value(builder, _INTS(list(range(LANES))))
        with _vectors(builder, values[2]) as (start, _):
            emit_keep_rolled(builder)
            factors = (builder.load(_vector_at(builder, row, start), align=4) for row in values[:2])
            bits = builder.bitcast(builder.fmul(*factors), _INTS)
            here = builder.load(index)
            tagged = builder.or_(builder.and_(bits, _INTS([-LONGEST_ROW] * LANES)), here)
            builder.store(_larger(builder, tagged, builder.load(best)), best)
            builder.store(builder.add(here, _INTS([LANES] * LANES)), index)
        top = builder.load(best)
        for half in (4, 2, 1):
            across = _INTS([lane ^ half for lane in range(LANES)])
            top = _larger(builder, top, builder.shuffle_vector(top, top, across))
        tag = builder.and_(builder.extract_element(top, _INT(0)), _INT(LONGEST_ROW - 1))
        return builder.zext(tag, ir.IntType(64))

    return types.int64(one, other, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def nonzero_bytes(_: Any, row: Any, start: Any) -> Any:
    """nonzero_bytes(row, start): the word whose bit i says that byte start + i is not zero."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        run = ir.VectorType(ir.IntType(8), 64)
        loaded = builder.load(_vector_at(builder, values[0], values[1], run), align=1)
        return builder.bitcast(builder.icmp_unsigned("!=", loaded, run(None)), ir.IntType(64))

    return types.int64(row, types.int64), generate
