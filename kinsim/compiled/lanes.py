"""Vectors as wide as the processor's, with the gathers and scatters that particle kernels need.

LLVM gives up on a loop that reads or adds to a table at computed rows. These few operations spell
such loops out.
"""

import sys
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from kinsim.compiled.target import vector_width
from kinsim.compiled.vectors import INT, Vector, address, broadcast, builtin, shuffle, unary

LANES = vector_width()  # numbers in a `Lanes`
Lanes: TypeAlias = Any
Offsets: TypeAlias = tuple[int, ...]  # of a row in a table, for each lane

_INTS = ir.VectorType(INT, LANES)
_lanes = Vector(LANES)
_VECTOR = _lanes.llvm

load, repeat = _lanes.loader(), _lanes.repeater()
floor, trunc = unary(builtin("floor")), unary(builtin("trunc"))


@intrinsic
def load_widened(typing: Any, array: Any, start: Any) -> Any:
    """array[start : start + LANES] of a contiguous int32 or float32 array, as doubles."""
    whole = array == types.int32[::1]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = _INTS if whole else ir.VectorType(ir.FloatType(), LANES)
        narrow = builder.load(address(context, builder, array, args[0], args[1], kind), align=4)
        return (builder.sitofp if whole else builder.fpext)(narrow, _VECTOR)

    return (_lanes(array, types.intp), emit) if whole or array == types.float32[::1] else None


@intrinsic
def flag_above(typing: Any, array: Any, start: Any, bound: Any) -> Any:
    """64 bits, of which bit k says whether array[start + k] > bound, read as an int32."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.VectorType(INT, 64)
        values = builder.load(address(context, builder, array, args[0], args[1], kind), align=4)
        above = builder.icmp_signed(">", values, broadcast(builder, kind, args[2]))
        return builder.bitcast(above, ir.IntType(64))

    signature = types.uint64(array, types.intp, types.int32)
    return (signature, emit) if array in (types.int32[::1], types.uint32[::1]) else None


@intrinsic
def store_indices(typing: Any, array: Any, start: Any, value: Any, largest: Any, step: Any) -> Any:
    """Store whole parts, times `step`, in a uint32 array. Even NaN has one in 0..largest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        # LLVM leaves the conversion of NaN or a huge number undefined. Frozen, it is some integer.
        bits = ir.Instruction(builder.block, _INTS, "freeze", [builder.fptosi(args[2], _INTS)])
        builder._insert(bits)
        limit = broadcast(builder, _INTS, args[3])
        safe = builder.select(builder.icmp_unsigned("<", bits, limit), bits, limit)
        target = address(context, builder, array, args[0], args[1], _INTS)
        builder.store(builder.mul(safe, broadcast(builder, _INTS, args[4])), target, align=4)

    return types.void(array, types.intp, _lanes, types.uint32, types.uint32), emit


@intrinsic
def load_offsets(typing: Any, array: Any, start: Any) -> Any:
    """What `store_indices` left at `start`. Loads bound the loops, so it takes two in each."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        both, offsets = ir.IntType(64), []
        first = address(context, builder, array, args[0], args[1], both)
        for k in range(LANES // 2):
            pair = builder.load(builder.gep(first, [INT(k)]), align=4)
            halves = [builder.and_(pair, both(2**32 - 1)), builder.lshr(pair, both(32))]
            offsets += halves if sys.byteorder == "little" else halves[::-1]
        return context.make_tuple(builder, signature.return_type, offsets)

    return types.UniTuple(types.intp, LANES)(array, types.intp), emit


@intrinsic
def load_rows(typing: Any, array: Any, start: Any, columns: Any) -> Any:
    """The same for indices that serve several tables, and so were stored with a step of 1."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = address(context, builder, array, args[0], args[1], INT)
        rows = [builder.load(builder.gep(first, [INT(k)])) for k in range(LANES)]
        offsets = [builder.mul(builder.zext(row, args[2].type), args[2]) for row in rows]
        return context.make_tuple(builder, signature.return_type, offsets)

    return types.UniTuple(types.intp, LANES)(array, types.intp, types.intp), emit


@intrinsic
def gather_pair(typing: Any, table: Any, rows: Any, column: Any) -> Any:
    """table[rows + column] and table[rows + column + 1], for the offsets of some rows."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = [builder.load(p, align=8) for p in _entries(context, builder, table, args, 2)]
        columns = _transposed(builder, _joined(builder, pairs[::2]), _joined(builder, pairs[1::2]))
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(_lanes, 2)(table, rows, types.intp), emit


@intrinsic
def scatter(typing: Any, table: Any, rows: Any, column: Any, values: Any) -> Any:
    """Add two or four vectors to the columns from `column` on, row by row, so rows may repeat.

    Stores bound such a loop, and four columns take one. They should not straddle a cache line.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        columns = [builder.extract_value(args[3], k) for k in range(values.count)]
        halves = [_transposed(builder, *columns[k : k + 2]) for k in range(0, values.count, 2)]
        for k, target in enumerate(_entries(context, builder, table, args, values.count)):
            odd, at = k % 2, k - k % 2
            picks = (at, at + 1, LANES + at, LANES + at + 1)[: values.count]
            row = shuffle(builder, halves[0][odd], halves[-1][odd], *picks)
            builder.store(builder.fadd(builder.load(target, align=8), row), target, align=8)

    fits = values in (types.UniTuple(_lanes, 2), types.UniTuple(_lanes, 4))
    return (types.void(table, rows, types.intp, values), emit) if fits else None


def _entries(context: Any, builder: Any, kind: Any, args: Any, count: int) -> list[Any]:
    """The addresses of `count` numbers in each row, for the arguments (table, rows, column)."""
    (table, rows, column), entry = args[:3], ir.VectorType(ir.DoubleType(), count)
    starts = [builder.add(builder.extract_value(rows, k), column) for k in range(LANES)]
    return [address(context, builder, kind, table, start, entry) for start in starts]


def _joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        both = range(2 * parts[0].type.count)
        parts = [shuffle(builder, *parts[k : k + 2], *both) for k in range(0, len(parts), 2)]
    return parts[0]


def _transposed(builder: Any, a: Any, b: Any) -> list[Any]:
    """(a0, b0, a2, b2, ...) and (a1, b1, a3, b3, ...), which take one instruction each."""
    evens = [k + side for k in range(0, LANES, 2) for side in (0, LANES)]
    return [shuffle(builder, a, b, *(k + odd for k in evens)) for odd in (0, 1)]
