"""The components of a point's value as one vector, of any width that the kernel is compiled for.

The width is the length of a tuple, `components`. An array holds its points one after another.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from kinsim.compiled.vectors import Vector, address, broadcast


@intrinsic
def same(typing: Any, components: Any, number: Any) -> Any:
    """`number` in every component."""
    vector = Vector(len(components))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return broadcast(builder, vector.llvm, args[1])

    return vector(components, types.float64), emit


@intrinsic
def get(typing: Any, components: Any, array: Any, point: Any) -> Any:
    vector = Vector(len(components))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_place(context, builder, array, args[1], args[2], vector), align=8)

    return (vector(components, array, types.intp), emit) if _is_packed(array) else None


@intrinsic
def put(typing: Any, array: Any, point: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _place(context, builder, array, args[0], args[1], value), align=8)

    return (types.void(array, types.intp, value), emit) if _is_packed(array) else None


def _is_packed(array: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64)


def _place(context: Any, builder: Any, kind: Any, array: Any, point: Any, vector: Vector) -> Any:
    start = builder.mul(point, point.type(vector.width))
    return address(context, builder, kind, array, start, vector.llvm)
