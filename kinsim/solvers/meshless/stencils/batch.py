"""A numba number that holds one value for each of several stencils, in vector registers.

The loops of a small factorisation are too short for the compiler to vectorise with profit. With
this type they read as scalar code, and each instruction works on `BATCH` stencils. Arrays of such
numbers are C-contiguous with the axes (row, column, lane).
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from kinsim.compiled.jit import inner_kernel
from kinsim.compiled.vectors import Vector, address, binary, builtin, unary

BATCH = 8
_batch = Vector(BATCH)

every = _batch.repeater()
sqrt, exp = unary(builtin("sqrt")), unary(builtin("exp"))
copysign = binary(builtin("copysign"))


def _entry(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, (array, row, column) = signature.args[0], arguments[:3]
    columns = builder.extract_value(context.make_array(kind)(context, builder, array).shape, 1)
    entry = builder.add(builder.mul(row, columns), column)
    return address(
        context, builder, kind, array, builder.mul(entry, entry.type(BATCH)), _batch.llvm
    )


@intrinsic
def get(_: Any, array: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(
            _entry(context, builder, signature, arguments), align=8, typ=_batch.llvm
        )

    return _batch(array, types.intp, types.intp), emit


@intrinsic
def put(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _entry(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, types.intp, _batch), emit


@inner_kernel
def dot(a: Any, row_a: int, b: Any, row_b: int, start: Any, stop: int) -> Any:
    total = every(0.0)
    for j in range(start, stop):
        total += get(a, row_a, j) * get(b, row_b, j)
    return total
