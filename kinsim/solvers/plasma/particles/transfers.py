"""Reading and adding to the tables of `splines`, one particle or a vector of them at a time.

Kernels work through a chunk in several short loops, and note each particle's cell in one loop for
use in the next. One long loop is slower: its chain of dependent instructions outgrows the
processor's reordering window. No position, not even NaN, leads outside a table.
"""

import numpy as np

from kinsim.compiled.jit import inner_kernel
from kinsim.compiled.lanes import Lanes, Offsets, floor, gather_pair, repeat, scatter, trunc
from kinsim.numerics.arrays import Array

CHUNK = 64

inlined = inner_kernel(forceinline=True)


@inlined
def wrap(x: Lanes, cells: int) -> Lanes:
    """The periodic image of x in [0, cells], to rounding."""
    return x - repeat(cells) * floor(x * repeat(1 / cells))


@inlined
def gather(polynomials: Array, columns: int, rows: Offsets, x: Lanes) -> Lanes:
    """The field at the positions x, which lie in the cells of those rows."""
    s = x - trunc(x)
    constant, linear = gather_pair(polynomials, rows, 0)
    value = constant + s * linear
    if columns == 4:
        quadratic, cubic = gather_pair(polynomials, rows, 2)
        value = value + s * s * (quadratic + s * cubic)
    return value


@inlined
def deposit(powers: Array, columns: int, rows: Offsets, x: Lanes, weight: Lanes) -> None:
    """Add weight s^p for the same particles."""
    s = x - trunc(x)
    if columns == 4:
        square = weight * s * s
        scatter(powers, rows, 0, (weight, weight * s, square, square * s))
    else:
        scatter(powers, rows, 0, (weight, weight * s))


@inlined
def locate(x: float, cells: int) -> tuple[int, float]:
    """The row of one wrapped position, and its place s in that cell."""
    return (int(x) if 0 < x < cells + 1 else 0), x - np.trunc(x)


@inlined
def gather_one(field: Array, row: int, s: float) -> float:
    """The force on one particle, at the place that `locate` gave."""
    force = 0.0
    for p in range(field.shape[1] - 1, -1, -1):
        force = force * s + field[row, p]
    return force
