"""Particles through open walls, after a drift: they hold x(n + 1) and v(n + ½).

Within a step of a wall a particle is taken to feel the force at that wall. That gives one that
enters its place and half-step velocity, and one that leaves its energy at the moment of crossing.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from kinsim.compiled.jit import kernel
from kinsim.compiled.vectors import prefetch
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.particles.gyration import Vector, gyrated
from kinsim.solvers.plasma.particles.transfers import CHUNK, inlined

# The rows of an account: what has left by each wall, less what has entered. ACROSS is Σ w² + z².
NUMBER, ALONG, ACROSS = range(3)
_AHEAD = 32  # Those that leave are far apart in memory, so they are fetched this many early.

# The velocity that each wall's force adds in half a step, the cells that a unit velocity crosses
# in a step, whether each wall absorbs, and the angle of the magnetic turn in half a step.
Walls = tuple[tuple[float, float], float, tuple[bool, bool], Vector]
# x, v, w and z.
Phase = tuple[Array, Array, Array, Array]


@kernel(fastmath=False)
def admit(
    phase: Phase, start: int, stop: int, side: int, walls: Walls, powers: Array, account: Array
) -> int:
    """Bring in what an `Emitter` wrote, and deposit it. Returns where those that stay end."""
    (x, v, w, z), kick, drift, cells = phase, walls[0][side], walls[1], len(powers) - 1
    end = start
    for i in range(start, stop):
        part, entry = x[i], (1 - 2 * side) * v[i]
        x[end] = side * cells + drift * part * (entry + kick * part)
        v[end] = entry + kick * (2 * part - 1)
        account[NUMBER, side] -= 1
        account[ALONG, side] -= entry * entry
        if w.size:
            w[end] = w[i]
            account[ACROSS, side] -= w[i] * w[i]
        if z.size:
            account[ACROSS, side] -= z[i] * z[i]
            given = entry, w[i], z[i]
            x[end] = side * cells + drift * part * _after(part, given, kick, walls[3])[0]
            v[end], w[end], z[end] = _after(2 * part - 1, given, kick, walls[3])
        end += _stays(x, v, w, z, end, walls, powers, account)
    return end


@kernel(fastmath=False)
def dismiss(
    phase: Phase,
    marked: int,
    count: int,
    marks: np.ndarray,
    walls: Walls,
    powers: Array,
    account: Array,
) -> int:
    """Reflect or remove the marked among the first `marked`. The last of `count` fill the gaps."""
    (x, v, w, z), outside = phase, _places(marks[: -(-marked // CHUNK)])
    for j in range(outside.size - 1, -1, -1):
        i, ahead = outside[j], outside[max(j - _AHEAD, 0)]
        prefetch(x, ahead)
        prefetch(v, ahead)
        if not _stays(x, v, w, z, i, walls, powers, account):
            count -= 1
            x[i], v[i] = x[count], v[count]
            if w.size:
                w[i] = w[count]
            if z.size:
                z[i] = z[count]
    return count


@inlined
def _after(halves: float, v: Vector, kick: float, angle: Vector) -> Vector:
    """The velocity so many half steps later."""
    return gyrated(v, halves * kick, (halves * angle[0], halves * angle[1], halves * angle[2]))


@kernel
def _places(marks: np.ndarray) -> np.ndarray:
    """The numbers of the bits that are set. Few words have several, so it first lists the words."""
    words, used, count = np.empty(marks.size + 1, np.int32), 0, 0
    for word in range(marks.size):
        words[used] = word
        used += marks[word] != 0
    places = np.empty(2 * used + CHUNK, np.intp)
    for word in words[:used]:
        if count + CHUNK > places.size:
            places = np.concatenate((places, places))
        flags = marks[word]
        while flags:
            places[count] = word * CHUNK + np.intp(trailing_zeros(flags))
            flags &= flags - np.uint64(1)
            count += 1
    return places[:count]


@inlined
def _stays(
    x: Array, v: Array, w: Array, z: Array, i: int, walls: Walls, powers: Array, account: Array
) -> bool:
    """Deposit a particle, after a bounce if need be, or else enter it in the account."""
    (kicks, drift, absorbs, _), cells = walls, len(powers) - 1
    side = 1 if x[i] > 0 else 0
    if not (absorbs[0] & absorbs[1]) and not 0 <= x[i] < cells and not absorbs[side]:
        x[i], v[i] = (2 * cells - x[i] if side else -x[i]), -v[i]
        side = 1 - side
    if (x[i] >= 0) & ((x[i] < cells) | ((x[i] == cells) & (not absorbs[1]))):
        row = int(x[i])
        s, power = x[i] - row, 1.0
        for p in range(powers.shape[1]):
            powers[row, p] += power
            power *= s
        return True
    beyond, kick = (x[i] - side * cells) / drift, side * kicks[1] + (1 - side) * kicks[0]
    account[NUMBER, side] += 1
    account[ALONG, side] += (v[i] + kick) ** 2 - 4 * kick * beyond
    if w.size:
        account[ACROSS, side] += w[i] * w[i]
    if z.size:
        account[ACROSS, side] += z[i] * z[i]
    return False
