"""One membrane by quadratic elements on 0 < r < radius, under a source of strength s:

    M U'' + c e eᵀ U' + c² K U = −s load,

where e picks the last node, so that waves leave there. For n = 3, U holds u = rψ, node 0 is
dropped since u(0) = 0, and the load is that of r σ2. For n = 1, U holds ψ on the half line.
"""

from typing import NamedTuple

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.membrane.forms import bump

_MASS = np.array([[4, 2, -1], [2, 16, 2], [-1, 2, 4]]) / 30
_STIFFNESS = np.array([[7, -8, 1], [-8, 16, -8], [1, -8, 7]]) / 3


class Elements(NamedTuple):
    """The matrices are in LAPACK's band storage, with two diagonals on either side."""

    mass: Array
    stiffness: Array
    load: Array
    r: Array


def assemble(dimension: int, source_radius: float, radius: float, count: int) -> Elements:
    h, first = radius / count, 2 * np.arange(count)
    mass, stiffness = np.zeros((2, 5, 2 * count + 1))
    for i, j in np.ndindex(3, 3):
        mass[2 + i - j, first + j] += h * _MASS[i, j]
        stiffness[2 + i - j, first + j] += _STIFFNESS[i, j] / h
    nodes, weights = np.polynomial.legendre.leggauss(12)
    y = (nodes + 1) / 2
    r = h * (np.arange(count)[:, None] + y)
    weighted = bump(r, source_radius) * (r if dimension == 3 else 1) * weights * h / 2
    load = np.zeros(2 * count + 1)
    for i, shape in enumerate(((1 - y) * (1 - 2 * y), 4 * y * (1 - y), y * (2 * y - 1))):
        load[first + i] += (weighted * shape).sum(axis=1)
    kept = slice(1 if dimension == 3 else 0, None)
    positions = np.linspace(0, radius, 2 * count + 1)
    return Elements(mass[:, kept], stiffness[:, kept], load[kept], positions[kept])


def product(bands: Array, vectors: Array) -> Array:
    """The band matrix times each vector along the last axis."""
    result = bands[2] * vectors
    for offset in (1, 2):
        result[..., :-offset] += bands[2 - offset, offset:] * vectors[..., offset:]
        result[..., offset:] += bands[2 + offset, :-offset] * vectors[..., :-offset]
    return result
