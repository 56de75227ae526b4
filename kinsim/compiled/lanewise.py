"""Write a loop's body for one index, in plain Python, and run it on a vector of indices at once.

    @lanewise()
    def double(i, rows, factor):                 for i in range(count):
        rows[1, i] = factor * rows[0, i]    =        rows[1, i] = factor * rows[0, i]

    double(count, rows, factor)  # in a kernel

The body runs at compile time, on `Lane`s that write down what is done to them. So its own loops
and helpers cost nothing, and numba never reads it, which makes it quick to compile. It cannot
branch on a number: use `where`. No index may read what another writes.
"""

import hashlib
import inspect
import math
import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import chain
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from kinsim.compiled import vectors
from kinsim.compiled.kernel_cache import dependencies
from kinsim.compiled.target import vector_width
from kinsim.compiled.vectors import INT, broadcast, builtin, shuffle

LANES = vector_width()
_TABLE = types.float64[:, ::1]


def _operator(emit: Callable[..., Any]) -> Callable[..., "Lane"]:
    def apply(*operands: Any) -> "Lane":
        lane = next(own for own in operands if isinstance(own, Lane))
        return Lane(lane.loop, emit(lane.loop.builder, *map(lane.loop.vector, operands)))

    return apply


def _arithmetic(name: str) -> tuple[Callable[..., "Lane"], Callable[..., "Lane"]]:
    """A product and a sum may fuse. Otherwise the order of the operations stays as written."""
    apply = _operator(lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"]))
    return apply, lambda a, b: apply(b, a)


class Lane:
    """A number, or a truth value, for each index."""

    def __init__(self, loop: "_Loop", value: Any) -> None:
        self.loop, self.value = loop, value

    __add__, __radd__ = _arithmetic("fadd")
    __sub__, __rsub__ = _arithmetic("fsub")
    __mul__, __rmul__ = _arithmetic("fmul")
    __truediv__, __rtruediv__ = _arithmetic("fdiv")
    __abs__ = _operator(builtin("fabs"))
    __lt__ = _operator(lambda builder, a, b: builder.fcmp_ordered("<", a, b))
    __gt__ = _operator(lambda builder, a, b: builder.fcmp_ordered(">", a, b))
    __and__ = _operator(ir.IRBuilder.and_)

    def __bool__(self) -> bool:
        raise TypeError("a lanewise body cannot branch on a number: use `where`")


sqrt, where = _operator(builtin("sqrt")), _operator(ir.IRBuilder.select)


def minimum(a: Lane, b: Lane | float) -> Lane:
    return where(a < b, a, b)


def maximum(a: Lane, b: Lane | float) -> Lane:
    return where(a > b, a, b)


# How to join two numbers, and the number to start from.
Fold = tuple[Callable[[Lane, Lane], Lane], float]
SUM, LARGEST, LEAST = (operator.add, 0.0), (maximum, -math.inf), (minimum, math.inf)


def running_sum(terms: Lane) -> Lane:
    """The sum up to this index and with it. A body may take one."""
    loop, width = terms.loop, terms.value.type.count
    builder, zero = loop.builder, loop.vector(0)
    for gap in (1 << power for power in range(width.bit_length() - 1)):
        earlier = shuffle(builder, zero, terms.value, *range(width - gap, 2 * width - gap))
        terms += Lane(loop, earlier)
    before = builder.load(loop.carried)
    last = builder.extract_element(terms.value, INT(width - 1))
    builder.store(builder.fadd(before, last), loop.carried)
    return terms + loop.argument(types.float64, before)


class Index:
    """The loop's index, or an integer argument. Indices and Python's integers can be added."""

    def __init__(self, loop: "_Loop", value: Any) -> None:
        self.loop, self.value = loop, value

    def __add__(self, other: "Index | int") -> "Index":
        shift = other.value if isinstance(other, Index) else cgutils.intp_t(other)
        return Index(self.loop, self.loop.builder.add(self.value, shift))


class Rows:
    """A contiguous table of doubles. Its row is a constant, or a slice with a constant end."""

    def __init__(self, loop: "_Loop", value: Any) -> None:
        self.loop, view = loop, loop.context.make_array(_TABLE)(loop.context, loop.builder, value)
        self._data, self._size = view.data, view.nitems
        self._columns = loop.builder.extract_value(view.shape, 1)

    def __getitem__(self, place: tuple[int | slice, Index]) -> Any:
        rows, column = place
        if isinstance(rows, slice):
            return [self[row, column] for row in range(rows.stop)[rows]]
        return Lane(self.loop, self.loop.builder.load(self._address(rows, column), align=8))

    def __setitem__(self, place: tuple[int | slice, Index], lanes: Any) -> None:
        rows, column = place
        if isinstance(rows, slice):
            for row, lane in zip(range(rows.stop)[rows], lanes, strict=True):
                self[row, column] = lane
        else:
            self.loop.builder.store(lanes.value, self._address(rows, column), align=8)

    def _address(self, row: int, column: Index) -> Any:
        context, builder = self.loop.context, self.loop.builder
        index = builder.add(builder.mul(cgutils.intp_t(row), self._columns), column.value)
        for lane in (0, self.loop.width - 1) if context.enable_boundscheck else ():
            cgutils.do_boundscheck(
                context, builder, builder.add(index, index.type(lane)), self._size
            )
        return builder.bitcast(builder.gep(self._data, [index]), self.loop.kind.as_pointer())


class _Loop:
    def __init__(self, context: Any, builder: Any, width: int, carried: Any) -> None:
        self.context, self.builder, self.width, self.carried = context, builder, width, carried
        self.kind = ir.VectorType(ir.DoubleType(), width)

    def vector(self, operand: Lane | float) -> Any:
        if isinstance(operand, Lane):
            return operand.value
        return self.kind([float(operand)] * self.width)

    def argument(self, kind: Any, value: Any) -> Any:
        if kind == types.float64:
            return Lane(self, broadcast(self.builder, self.kind, value))
        return {types.intp: Index, _TABLE: Rows}[kind](self, value)

    def run(self, step: Callable[..., Any], start: Any, stop: Any, folds: Sequence[Fold]) -> Any:
        """Returns for each fold the numbers that the lanes have gathered."""
        builder = self.builder
        slots = [cgutils.alloca_once_value(builder, self.vector(first)) for _, first in folds]
        with cgutils.for_range_slice(builder, start, stop, start.type(self.width)) as (i, _):
            for slot, (join, _), own in zip(slots, folds, step(Index(self, i)) or (), strict=True):
                builder.store(join(Lane(self, builder.load(slot)), own).value, slot)
        return [
            [shuffle(builder, v, v, k) for k in range(self.width)] for v in map(builder.load, slots)
        ]


def lanewise(*folds: Fold) -> Callable[[Callable[..., Any]], Any]:
    """Make the loop over `body(i, ...)`, which a kernel calls with the count in place of i.

    The body returns a number for each of the `folds`, and the loop their sums or extremes.
    """
    return partial(_loop_over, folds)


def _loop_over(folds: Sequence[Fold], body: Callable[..., Any]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        carried = cgutils.alloca_once_value(builder, ir.DoubleType()(0))
        wide, single = (_Loop(context, builder, width, carried) for width in (LANES, 1))
        count, parts = args[0], []
        whole = builder.and_(count, count.type(-LANES))
        for loop, start, stop in ((wide, count.type(0), whole), (single, whole, count)):
            given = [*map(loop.argument, signature.args[1:], args[1:])]
            parts.append(loop.run(lambda i, given=given: body(i, *given), start, stop, folds))
        results = [
            builder.extract_element(reduce(join, (Lane(single, x) for x in a + b)).value, INT(0))
            for (join, _), a, b in zip(folds, *parts, strict=True)
        ]
        return context.make_tuple(builder, signature.return_type, results)

    def typed(typing: Any, *kinds: Any) -> Any:
        return types.Tuple([types.float64] * len(folds))(*map(types.unliteral, kinds)), emit

    # numba takes the arguments from the signature.
    own, first = inspect.signature(body), inspect.signature(typed).parameters["typing"]
    vars(typed)["__signature__"] = own.replace(parameters=[first, *own.parameters.values()])
    typed.__name__ = body.__name__
    loop = intrinsic(typed)
    sources = (dependencies(own, set()) for own in (body.__globals__, globals(), vars(vectors)))
    loop.source_fingerprint = hashlib.sha256(" ".join(chain(*sources)).encode()).hexdigest()
    return loop
