"""The exact solution of v' = (q/m)(E + v × B) at a fixed place, with E along x.

It is Boris's rotation through the exact angle, with the kick of E integrated along the turn. So B
does no work, and the E × B drift is right at any step. Time is counted as `kick` = (q/m) t.
"""

import functools
import math

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.compiled.quads import Quad, load, repeat, store
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.particles.transfers import inlined

Vector = tuple[float, float, float]
# The factors of v_x, v_y, v_z and E in one component of the new velocity, and in all three.
Row = tuple[float, float, float, float]
Turn = tuple[Row, Row, Row]

NO_FIELD = (0.0, 0.0, 0.0)
_SMALL_ANGLE = 1e-3


@functools.lru_cache(maxsize=1024)
def turn_of(kick: float, magnetic: Vector) -> Turn:
    bx, by, bz = (kick * own for own in magnetic)
    columns = [gyrated((v, w, z), kick * e, (bx, by, bz)) for v, w, z, e in np.eye(4).tolist()]
    x, y, z = zip(*columns, strict=True)
    return x, y, z


@kernel(fastmath=False)
def gyrated(v: Vector, push: float, angle: Vector) -> Vector:
    """`push` is kick E, and `angle` is kick B."""
    size = math.sqrt(angle[0] ** 2 + angle[1] ** 2 + angle[2] ** 2)
    if size < _SMALL_ANGLE:
        first, second, third = 1 - size**2 / 6, 1 / 2 - size**2 / 24, 1 / 6 - size**2 / 120
        first += size**4 / 120
    else:
        first, second = math.sin(size) / size, 2 * (math.sin(size / 2) / size) ** 2
        third = (1 - first) / size**2
    inner = _cross((second * v[0] + third * push, second * v[1], second * v[2]), angle)
    x, y, z = first * v[0] + second * push, first * v[1], first * v[2]
    change = _cross((x + inner[0], y + inner[1], z + inner[2]), angle)
    return v[0] + push + change[0], v[1] + change[1], v[2] + change[2]


@inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def component(row: Row, v: Quad, w: Quad, z: Quad, force: Quad) -> Quad:
    return repeat(row[0]) * v + repeat(row[1]) * w + repeat(row[2]) * z + repeat(row[3]) * force


@inlined
def _turned(turn: Turn, v: Quad, w: Quad, z: Quad, force: Quad) -> tuple[Quad, Quad, Quad]:
    return (
        component(turn[0], v, w, z, force),
        component(turn[1], v, w, z, force),
        component(turn[2], v, w, z, force),
    )


@inlined
def turn_four(
    v: Array, w: Array, z: Array, i: int, turns: tuple[Turn, Turn], force: Quad
) -> tuple[Quad, Quad]:
    """Turn twice in place. Gives v_x and |v|² between the turns."""
    a, b, c = _turned(turns[0], load(v, i), load(w, i), load(z, i), force)
    new = _turned(turns[1], a, b, c, force)
    store(v, i, new[0])
    store(w, i, new[1])
    store(z, i, new[2])
    return a, a * a + b * b + c * c


@inlined
def turned_one(turn: Turn, v: Vector, force: float) -> Vector:
    x, y, z = turn
    return (
        x[0] * v[0] + x[1] * v[1] + x[2] * v[2] + x[3] * force,
        y[0] * v[0] + y[1] * v[1] + y[2] * v[2] + y[3] * force,
        z[0] * v[0] + z[1] * v[1] + z[2] * v[2] + z[3] * force,
    )
