"""The exact solution of v' = (q/m)(E + v × B) at a fixed place, with E along x.

It is Boris's rotation through the exact angle, with the kick of E integrated along the turn. So B
does no work, and the E × B drift is right at any step. Time is counted as `kick` = (q/m) t.
"""

import functools
import math

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.compiled.lanes import Lanes, load, repeat
from kinsim.compiled.vectors import store
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.particles.transfers import inlined

Vector = tuple[float, float, float]
# For each component of the new velocity, the factors of v_x, v_y, v_z and E; and then the same
# for a second turn. It is flat because a parallel kernel cannot take nested tuples.
Turns = tuple[float, ...]
FIRST, SECOND = 0, 12

NO_FIELD = (0.0, 0.0, 0.0)
_SMALL_ANGLE = 1e-3


@functools.lru_cache(maxsize=1024)
def turns_of(kicks: tuple[float, float], magnetic: Vector) -> Turns:
    factors = []
    for kick in kicks:
        angle = kick * magnetic[0], kick * magnetic[1], kick * magnetic[2]
        columns = [gyrated((v, w, z), kick * e, angle) for v, w, z, e in np.eye(4).tolist()]
        factors += np.transpose(columns).ravel().tolist()
    return tuple(factors)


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
def _lanes(t: Turns, j: int, v: Lanes, w: Lanes, z: Lanes, force: Lanes) -> Lanes:
    return repeat(t[j]) * v + repeat(t[j + 1]) * w + repeat(t[j + 2]) * z + repeat(t[j + 3]) * force


@inlined
def turn_lanes(
    v: Array, w: Array, z: Array, i: int, turns: Turns, force: Lanes
) -> tuple[Lanes, Lanes]:
    """Turn twice in place. Gives v_x and |v|² between the turns."""
    old = load(v, i), load(w, i), load(z, i)
    a = _lanes(turns, FIRST, old[0], old[1], old[2], force)
    b = _lanes(turns, FIRST + 4, old[0], old[1], old[2], force)
    c = _lanes(turns, FIRST + 8, old[0], old[1], old[2], force)
    store(v, i, _lanes(turns, SECOND, a, b, c, force))
    store(w, i, _lanes(turns, SECOND + 4, a, b, c, force))
    store(z, i, _lanes(turns, SECOND + 8, a, b, c, force))
    return a, a * a + b * b + c * c


@inlined
def _one(t: Turns, j: int, v: Vector, force: float) -> float:
    return t[j] * v[0] + t[j + 1] * v[1] + t[j + 2] * v[2] + t[j + 3] * force


@inlined
def turned_one(t: Turns, j: int, v: Vector, force: float) -> Vector:
    """By the `FIRST` or the `SECOND` turn."""
    return _one(t, j, v, force), _one(t, j + 4, v, force), _one(t, j + 8, v, force)
