"""Four doubles as one value, for kernels that the compiler cannot vectorise unaided.

LLVM gives up on a loop that reads or adds to a table at computed rows. These few operations spell
such loops out. They are portable LLVM vectors, not one processor's instructions, and they check
bounds only when numba does. The values add, subtract and multiply with the usual operators.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 4
Lanes: TypeAlias = Any

_INT = ir.IntType(32)
_INTS = ir.VectorType(_INT, LANES)
_PAIR = ir.VectorType(ir.DoubleType(), 2)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    pass


_lanes = _LanesType("kinsim.Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, target: Any) -> Any:
    view = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck and isinstance(target, ir.VectorType):
        for end in (index, builder.add(index, index.type(target.count - 1))):
            cgutils.do_boundscheck(context, builder, end, view.nitems)
    return builder.bitcast(builder.gep(view.data, [index]), target.as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, *picks: int) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INT, len(picks))(picks))


def _repeat(builder: Any, vector: Any, value: Any) -> Any:
    single = builder.insert_element(vector(None), value, _INT(0))
    return _shuffle(builder, single, single, *[0] * vector.count)


def _pairs(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The addresses of table[row + column], for the arguments (table, rows, column, ...)."""
    table, rows, column = args[:3]
    starts = [builder.add(builder.extract_value(rows, k), column) for k in range(LANES)]
    return [_address(context, builder, signature.args[0], table, i, _PAIR) for i in starts]


def _define_operator(symbol: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args, flags=["contract"])

        return _lanes(_lanes, _lanes), emit

    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _lanes else None)


def _rounding(name: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, args)

    return intrinsic(lambda typing, value: (_lanes(_lanes), emit))


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
floor = _rounding("floor")
trunc = _rounding("trunc")


@intrinsic
def repeat(typing: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _lanes(types.float64), lambda _, builder, __, args: _repeat(builder, _VECTOR, args[0])


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, c, d = (builder.extract_element(args[0], _INT(k)) for k in range(LANES))
        return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))

    return types.float64(_lanes), emit


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """array[start : start + 4] of a contiguous float64 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], args[1], _VECTOR), align=8)

    return (_lanes(array, types.intp), emit) if array == types.float64[::1] else None


@intrinsic
def load_widened(typing: Any, array: Any, start: Any) -> Any:
    """array[start : start + 4] of a contiguous int32 or float32 array, as doubles."""
    whole = array == types.int32[::1]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = _INTS if whole else ir.VectorType(ir.FloatType(), LANES)
        narrow = builder.load(_address(context, builder, array, args[0], args[1], kind), align=4)
        return (builder.sitofp if whole else builder.fpext)(narrow, _VECTOR)

    return (_lanes(array, types.intp), emit) if whole or array == types.float32[::1] else None


@intrinsic
def flag_above(typing: Any, array: Any, start: Any, bound: Any) -> Any:
    """64 bits, of which bit k says whether array[start + k] > bound, in an int32 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.VectorType(_INT, 64)
        values = builder.load(_address(context, builder, array, args[0], args[1], kind), align=4)
        above = builder.icmp_signed(">", values, _repeat(builder, kind, args[2]))
        return builder.bitcast(above, ir.IntType(64))

    signature = types.uint64(array, types.intp, types.int32)
    return (signature, emit) if array == types.int32[::1] else None


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """array[start : start + 4] = value, in a contiguous float64 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target = _address(context, builder, array, args[0], args[1], _VECTOR)
        builder.store(args[2], target, align=8)

    return (types.void(array, types.intp, _lanes), emit) if array == types.float64[::1] else None


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring array[index] into the cache. An index past the end does no harm."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target = _address(context, builder, array, args[0], args[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [target.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # For reading, into every level, as data.
        builder.call(function, [target, _INT(0), _INT(3), _INT(1)])

    return types.void(array, types.intp), emit


@intrinsic
def store_indices(typing: Any, array: Any, start: Any, value: Any, largest: Any) -> Any:
    """Store whole parts in a uint32 array. Any input, even NaN, gives one in 0..largest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        # LLVM leaves the conversion of NaN or a huge number undefined. Frozen, it is some integer.
        bits = ir.Instruction(builder.block, _INTS, "freeze", [builder.fptosi(args[2], _INTS)])
        builder._insert(bits)
        limit = _repeat(builder, _INTS, args[3])
        safe = builder.select(builder.icmp_unsigned("<", bits, limit), bits, limit)
        builder.store(safe, _address(context, builder, array, args[0], args[1], _INTS), align=4)

    return types.void(array, types.intp, _lanes, types.uint32), emit


@intrinsic
def load_rows(typing: Any, array: Any, start: Any, columns: Any) -> Any:
    """The offsets in a table of the four rows that `store_indices` left at `start`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = _address(context, builder, array, args[0], args[1], _INT)
        rows = [builder.load(builder.gep(first, [_INT(k)])) for k in range(LANES)]
        offsets = [builder.mul(builder.zext(row, args[2].type), args[2]) for row in rows]
        return context.make_tuple(builder, signature.return_type, offsets)

    return types.UniTuple(types.intp, LANES)(array, types.intp, types.intp), emit


@intrinsic
def gather_pair(typing: Any, table: Any, rows: Any, column: Any) -> Any:
    """table[rows + column] and table[rows + column + 1], for a tuple of four row offsets."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, c, d = (builder.load(p, align=8) for p in _pairs(context, builder, signature, args))
        ac, bd = _shuffle(builder, a, c, 0, 1, 2, 3), _shuffle(builder, b, d, 0, 1, 2, 3)
        columns = [_shuffle(builder, ac, bd, 0, 4, 2, 6), _shuffle(builder, ac, bd, 1, 5, 3, 7)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(_lanes, 2)(table, rows, types.intp), emit


@intrinsic
def scatter_pair(typing: Any, table: Any, rows: Any, column: Any, first: Any, second: Any) -> Any:
    """Add to the entries that `gather_pair` reads, lane by lane, so rows may repeat."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for k, target in enumerate(_pairs(context, builder, signature, args)):
            pair = _shuffle(builder, args[3], args[4], k, k + LANES)
            builder.store(builder.fadd(builder.load(target, align=8), pair), target, align=8)

    return types.void(table, rows, types.intp, _lanes, _lanes), emit


@intrinsic
def take_ticket(typing: Any, counter: Any) -> Any:
    """counter[0], which then grows by one. No two threads get the same number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target = context.make_array(counter)(context, builder, args[0]).data
        return builder.atomic_rmw("add", target, ir.IntType(64)(1), "monotonic")

    return (types.int64(counter), emit) if counter.dtype == types.int64 else None
