"""Sixteen neighbours in a row of an array as one number, for recurrences that run down its columns.

A strip fills several registers, so one can work while another waits for its last result.
"""

from typing import Any, TypeAlias

from numba import types
from numba.extending import intrinsic

from kinsim.compiled.vectors import Vector, address

STRIP = 16
Strip: TypeAlias = Any
_strip = Vector(STRIP)
_TABLE = types.float64[:, ::1]

repeat, load_run = _strip.repeater(), _strip.loader()  # the second is for an array with one axis


def _start(context: Any, builder: Any, array: Any, row: Any, column: Any) -> Any:
    columns = builder.extract_value(context.make_array(_TABLE)(context, builder, array).shape, 1)
    index = builder.add(builder.mul(row, columns), column)
    return address(context, builder, _TABLE, array, index, _strip.llvm)


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + 16] of a contiguous float64 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_start(context, builder, *args), align=8, typ=_strip.llvm)

    return (_strip(array, types.intp, types.intp), emit) if array == _TABLE else None


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """array[row, column : column + 16] = value."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[3], _start(context, builder, *args[:3]), align=8)

    return (types.void(array, types.intp, types.intp, _strip), emit) if array == _TABLE else None
