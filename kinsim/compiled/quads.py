"""Vectors of four doubles, with the loads, gathers and scatters that particle kernels need.

LLVM gives up on a loop that reads or adds to a table at computed rows. These few operations spell
such loops out.
"""

from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from kinsim.compiled.vectors import INT, Vector, address, broadcast, builtin, shuffle, unary

QUAD = 4  # numbers in a `Quad`
Quad: TypeAlias = Any

_INTS = ir.VectorType(INT, QUAD)
_PAIR = ir.VectorType(ir.DoubleType(), 2)
_quad = Vector(QUAD)
_VECTOR = _quad.llvm

repeat = _quad.repeater()
floor, trunc = unary(builtin("floor")), unary(builtin("trunc"))


def _pairs(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The addresses of table[row + column], for the arguments (table, rows, column, ...)."""
    table, rows, column = args[:3]
    starts = [builder.add(builder.extract_value(rows, k), column) for k in range(QUAD)]
    return [address(context, builder, signature.args[0], table, i, _PAIR) for i in starts]


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the four."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, c, d = (builder.extract_element(args[0], INT(k)) for k in range(QUAD))
        return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))

    return types.float64(_quad), emit


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """array[start : start + 4] of a contiguous float64 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address(context, builder, array, args[0], args[1], _VECTOR), align=8)

    return (_quad(array, types.intp), emit) if array == types.float64[::1] else None


@intrinsic
def load_widened(typing: Any, array: Any, start: Any) -> Any:
    """array[start : start + 4] of a contiguous int32 or float32 array, as doubles."""
    whole = array == types.int32[::1]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = _INTS if whole else ir.VectorType(ir.FloatType(), QUAD)
        narrow = builder.load(address(context, builder, array, args[0], args[1], kind), align=4)
        return (builder.sitofp if whole else builder.fpext)(narrow, _VECTOR)

    return (_quad(array, types.intp), emit) if whole or array == types.float32[::1] else None


@intrinsic
def flag_above(typing: Any, array: Any, start: Any, bound: Any) -> Any:
    """64 bits, of which bit k says whether array[start + k] > bound, in an int32 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.VectorType(INT, 64)
        values = builder.load(address(context, builder, array, args[0], args[1], kind), align=4)
        above = builder.icmp_signed(">", values, broadcast(builder, kind, args[2]))
        return builder.bitcast(above, ir.IntType(64))

    signature = types.uint64(array, types.intp, types.int32)
    return (signature, emit) if array == types.int32[::1] else None


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """array[start : start + 4] = value, in a contiguous float64 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target = address(context, builder, array, args[0], args[1], _VECTOR)
        builder.store(args[2], target, align=8)

    return (types.void(array, types.intp, _quad), emit) if array == types.float64[::1] else None


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring array[index] into the cache. An index past the end does no harm."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target = address(context, builder, array, args[0], args[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [target.type, INT, INT, INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # For reading, into every level, as data.
        builder.call(function, [target, INT(0), INT(3), INT(1)])

    return types.void(array, types.intp), emit


@intrinsic
def store_indices(typing: Any, array: Any, start: Any, value: Any, largest: Any) -> Any:
    """Store whole parts in a uint32 array. Any input, even NaN, gives one in 0..largest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        # LLVM leaves the conversion of NaN or a huge number undefined. Frozen, it is some integer.
        bits = ir.Instruction(builder.block, _INTS, "freeze", [builder.fptosi(args[2], _INTS)])
        builder._insert(bits)
        limit = broadcast(builder, _INTS, args[3])
        safe = builder.select(builder.icmp_unsigned("<", bits, limit), bits, limit)
        builder.store(safe, address(context, builder, array, args[0], args[1], _INTS), align=4)

    return types.void(array, types.intp, _quad, types.uint32), emit


@intrinsic
def load_rows(typing: Any, array: Any, start: Any, columns: Any) -> Any:
    """The offsets in a table of the four rows that `store_indices` left at `start`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = address(context, builder, array, args[0], args[1], INT)
        rows = [builder.load(builder.gep(first, [INT(k)])) for k in range(QUAD)]
        offsets = [builder.mul(builder.zext(row, args[2].type), args[2]) for row in rows]
        return context.make_tuple(builder, signature.return_type, offsets)

    return types.UniTuple(types.intp, QUAD)(array, types.intp, types.intp), emit


@intrinsic
def gather_pair(typing: Any, table: Any, rows: Any, column: Any) -> Any:
    """table[rows + column] and table[rows + column + 1], for a tuple of four row offsets."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, c, d = (builder.load(p, align=8) for p in _pairs(context, builder, signature, args))
        ac, bd = shuffle(builder, a, c, 0, 1, 2, 3), shuffle(builder, b, d, 0, 1, 2, 3)
        columns = [shuffle(builder, ac, bd, 0, 4, 2, 6), shuffle(builder, ac, bd, 1, 5, 3, 7)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(_quad, 2)(table, rows, types.intp), emit


@intrinsic
def scatter_pair(typing: Any, table: Any, rows: Any, column: Any, first: Any, second: Any) -> Any:
    """Add to the entries that `gather_pair` reads, one by one, so rows may repeat."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for k, target in enumerate(_pairs(context, builder, signature, args)):
            pair = shuffle(builder, args[3], args[4], k, k + QUAD)
            builder.store(builder.fadd(builder.load(target, align=8), pair), target, align=8)

    return types.void(table, rows, types.intp, _quad, _quad), emit


@intrinsic
def take_ticket(typing: Any, counter: Any) -> Any:
    """counter[0], which then grows by one. No two threads get the same number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target = context.make_array(counter)(context, builder, args[0]).data
        return builder.atomic_rmw("add", target, ir.IntType(64)(1), "monotonic")

    return (types.int64(counter), emit) if counter.dtype == types.int64 else None
