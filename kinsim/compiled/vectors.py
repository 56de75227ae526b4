"""Several doubles as one numba value, for loops that the compiler cannot vectorise unaided.

They are portable LLVM vectors, not one processor's instructions, and take the usual arithmetic
operators. Loads and stores check bounds only when numba does.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

INT = ir.IntType(32)
_DOUBLES = types.float64[::1]
_INSTRUCTIONS = {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv, operator.itruediv),
}


class Vector(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"kinsim.Vector{width}")
        self.width = width

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.DoubleType(), self.width)

    def repeater(self) -> Any:
        """The function that puts one number in every lane."""

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return broadcast(builder, self.llvm, args[0])

        return intrinsic(lambda typing, number: (self(types.float64), emit))

    def loader(self) -> Any:
        """The function that gives array[start : start + width] of a contiguous float64 array."""

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            source = address(context, builder, _DOUBLES, args[0], args[1], self.llvm)
            return builder.load(source, align=8)

        def load(typing: Any, array: Any, start: Any) -> Any:
            return (self(array, types.intp), emit) if array == _DOUBLES else None

        return intrinsic(load)


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


def address(context: Any, builder: Any, kind: Any, array: Any, index: Any, target: Any) -> Any:
    """A pointer to a `target` at this flat index of a contiguous array."""
    view = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck and isinstance(target, ir.VectorType):
        for end in (index, builder.add(index, index.type(target.count - 1))):
            cgutils.do_boundscheck(context, builder, end, view.nitems)
    return builder.bitcast(builder.gep(view.data, [index]), target.as_pointer())


def shuffle(builder: Any, first: Any, second: Any, *picks: int) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(INT, len(picks))(picks))


def broadcast(builder: Any, vector: Any, value: Any) -> Any:
    single = builder.insert_element(vector(None), value, INT(0))
    return shuffle(builder, single, single, *[0] * vector.count)


def builtin(name: str) -> Callable[..., Any]:
    """An `emit` for LLVM's function of that name, such as `sqrt`."""

    def emit(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        kind, full = (
            ir.FunctionType(vector, [vector] * len(values)),
            f"llvm.{name}.v{vector.count}f64",
        )
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full), values)

    return emit


def unary(emit: Callable[..., Any]) -> Any:
    """The function of a vector that `emit(builder, a)` compiles."""
    return intrinsic(lambda typing, a: (a(a), lambda _, builder, __, args: emit(builder, *args)))


def binary(emit: Callable[..., Any]) -> Any:
    def typed(typing: Any, a: Any, b: Any) -> Any:
        return a(a, a), lambda _, builder, __, args: emit(builder, *args)

    return intrinsic(typed)


magnitude = unary(builtin("fabs"))
larger = binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes, pair by pair."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        terms = [builder.extract_element(args[0], INT(k)) for k in range(value.width)]
        while len(terms) > 1:
            terms = [builder.fadd(*terms[k : k + 2]) for k in range(0, len(terms), 2)]
        return terms[0]

    return types.float64(value), emit


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """array[start : start + width] = value, in a contiguous float64 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target = address(context, builder, array, args[0], args[1], value.llvm)
        builder.store(args[2], target, align=8)

    fits = array == _DOUBLES and isinstance(value, Vector)
    return (types.void(array, types.intp, value), emit) if fits else None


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


def _define(instruction: str) -> None:
    apply = binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))

    def implementation(a: Any, b: Any) -> Any:
        return (lambda a, b: apply(a, b)) if isinstance(a, Vector) and a == b else None

    for symbol in _INSTRUCTIONS[instruction]:
        overload(symbol, strict=False)(implementation)


for _instruction in _INSTRUCTIONS:
    _define(_instruction)
