"""A numba number that holds one value for each of several stencils, in vector registers.

The loops of a small factorisation are too short for the compiler to vectorise with profit. With
this type they read as scalar code, and each instruction works on `LANES` stencils. Arrays of such
numbers are C-contiguous with the axes (row, column, lane).
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from kinsim.numerics.jit import kernel

# Only other kernels call these, and leaving out the wrappers shortens compilation.
inner = kernel(no_cpython_wrapper=True, no_cfunc_wrapper=True)

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    columns = builder.extract_value(array.shape, 1)
    entry = builder.add(builder.mul(arguments[1], columns), arguments[2])
    first = builder.gep(array.data, [builder.mul(entry, entry.type(LANES))], inbounds=True)
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def get(_: Any, array: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8, typ=_VECTOR)

    return _lanes(array, types.intp, types.intp), emit


@intrinsic
def put(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, types.intp, _lanes), emit


@intrinsic
def every(_: Any, number: Any) -> Any:
    """The same number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for lane in range(LANES):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(lane))
        return vector

    return _lanes(types.float64), emit


def _call(builder: Any, name: str, arguments: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, arguments)


def _unary(name: str) -> Any:
    def typed(_: Any, a: Any) -> Any:
        return _lanes(_lanes), lambda context, builder, _, pair: _call(builder, name, pair)

    return intrinsic(typed)


def _binary(emit: Callable[[Any, Any], Any]) -> Any:
    def typed(_: Any, a: Any, b: Any) -> Any:
        return _lanes(_lanes, _lanes), lambda context, builder, _, pair: emit(builder, pair)

    return intrinsic(typed)


def _define(symbols: tuple[Any, ...], instruction: str) -> None:
    apply = _binary(lambda builder, pair: getattr(builder, instruction)(*pair, flags=["contract"]))
    for symbol in symbols:
        overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _lanes else None)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")
sqrt, exp, magnitude = _unary("sqrt"), _unary("exp"), _unary("fabs")
copysign = _binary(lambda builder, pair: _call(builder, "copysign", pair))
larger = _binary(lambda builder, pair: builder.select(builder.fcmp_ordered(">", *pair), *pair))


@inner
def dot(a: Any, row_a: int, b: Any, row_b: int, start: Any, stop: int) -> Any:
    total = every(0.0)
    for j in range(start, stop):
        total += get(a, row_a, j) * get(b, row_b, j)
    return total
