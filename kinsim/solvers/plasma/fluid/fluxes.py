"""Fluxes of the Euler equations, F = (ρU, ρU² + p, (W + p) U), with p = (γ − 1)(W − ρU²/2).

`u` holds the rows ρ, ρU and W, with `GHOSTS` cells beyond each end. Face f is left of cell f.
The weights are those of Borges, Carmona, Costa and Don, "An improved weighted essentially
non-oscillatory scheme for hyperbolic conservation laws", and the HLLC flux is that of Toro, Spruce
and Speares, "Restoration of the contact surface in the HLL-Riemann solver".
"""

import math
from typing import cast

import numpy as np

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array

GHOSTS = 3
_BLOCK = 72  # faces, whose rows fit the first-level cache together
# A block of faces has slots of three rows each. The waves take five slots.
# With plain integers, numba would compile each helper anew for each slot.
_FLUX, _LEFT, _RIGHT, _MEAN, _WAVES, _SLOTS = (cast(int, np.intp(n)) for n in (0, 1, 2, 3, 4, 9))
Triple = tuple[float, float, float]


@inner_kernel(forceinline=True)
def pressure(q: Triple, gamma: float) -> float:
    return (gamma - 1) * (q[2] - 0.5 * q[1] * (q[1] / q[0]))


@inner_kernel(forceinline=True)
def column(u: Array, i: int) -> Triple:
    return u[0, i], u[1, i], u[2, i]


@inner_kernel(forceinline=True)
def lax_friedrichs(left: Triple, right: Triple, gamma: float) -> Triple:
    """The local form, whose viscosity is the faster side's signal speed. It keeps ρ, p > 0."""
    ul, ur = left[1] / left[0], right[1] / right[0]
    pl, pr = pressure(left, gamma), pressure(right, gamma)
    speed = max(
        abs(ul) + math.sqrt(gamma * pl / left[0]), abs(ur) + math.sqrt(gamma * pr / right[0])
    )
    # Grouped by side, so that a dense cell's rounding does not swamp a thin neighbour.
    out, back = (ul + speed) / 2, (ur - speed) / 2
    return (
        out * left[0] + back * right[0],
        out * left[1] + back * right[1] + (pl + pr) / 2,
        out * left[2] + back * right[2] + (pl * ul + pr * ur) / 2,
    )


@inner_kernel(forceinline=True)
def _hllc(left: Triple, right: Triple, gamma: float) -> Triple:
    ul, ur = left[1] / left[0], right[1] / right[0]
    pl, pr = pressure(left, gamma), pressure(right, gamma)
    cl, cr = math.sqrt(gamma * pl / left[0]), math.sqrt(gamma * pr / right[0])
    slow, fast = min(ul - cl, ur - cr), max(ul + cl, ur + cr)
    ml, mr = left[0] * (slow - ul), right[0] * (fast - ur)
    contact = (pr - pl + ml * ul - mr * ur) / (ml - mr)
    if contact >= 0:
        n, energy, v, p, mass, wave = left[0], left[2], ul, pl, ml, min(slow, 0.0)
        squeeze = (contact - ul) / (slow - contact)
    else:
        n, energy, v, p, mass, wave = right[0], right[2], ur, pr, mr, max(fast, 0.0)
        squeeze = (contact - ur) / (fast - contact)
    # The upwind flux, plus the outer wave's speed times the jump across it.
    jump = wave * squeeze
    return (
        n * (v + jump),
        n * v * v + p + jump * (n * v + mass),
        (energy + p) * v + jump * (energy + p + mass * contact),
    )


@inner_kernel(forceinline=True)
def _weno(a: float, b: float, c: float, d: float) -> float:
    """The face's value less the cell's, from the four differences that lead towards that face."""
    beta0 = (13 / 3 * (b - a) ** 2 + 1e-28) + (3 * b - a) ** 2
    beta1 = (13 / 3 * (c - b) ** 2 + 1e-28) + (b + c) ** 2
    beta2 = (13 / 3 * (d - c) ** 2 + 1e-28) + (3 * c - d) ** 2
    # The weights 1 + (τ/β)², over a common denominator. Should that overflow, for waves of over
    # 1e20 times the density, `_face` keeps the cell's own state.
    tau, s0, s1, s2 = (beta0 - beta2) ** 2, beta0**2, beta1**2, beta2**2
    one = s0 * (s1 * s2)
    w0, w1, w2 = one + tau * (s1 * s2), one + tau * (s0 * s2), one + tau * (s0 * s1)
    mixed = w0 * (5 / 6 * b - 1 / 3 * a) + w1 * (b + 2 * c) + w2 * (2 * c - 0.5 * d)
    return mixed / (w0 + 6 * w1 + 3 * w2)


@inner_kernel(forceinline=True)
def _waves(u: Array, i: int, n: float, v: float, c: float, gamma: float) -> Triple:
    """The step from cell i to the next, as relative densities of the waves U − c, U and U + c."""
    dn, dm, dw = u[0, i + 1] - u[0, i], u[1, i + 1] - u[1, i], u[2, i + 1] - u[2, i]
    compression = (dw - v * dm + 0.5 * v * v * dn) * ((gamma - 1) / (n * c * c))
    mach = (dm - v * dn) * (1 / (n * c))
    return (compression - mach) / 2, dn * (1 / n) - compression, (compression + mach) / 2


@inner_kernel(forceinline=True)
def _face(cell: Triple, waves: Triple, n: float, v: float, c: float, gamma: float) -> Triple:
    """The cell's state plus the waves, unless that changes it wildly, as beside a vacuum."""
    dn, push = n * (waves[0] + waves[1] + waves[2]), n * c * (waves[2] - waves[0])
    heat = n * c * c / (gamma - 1) * (waves[0] + waves[2])
    face = cell[0] + dn, cell[1] + v * dn + push, cell[2] + 0.5 * v * v * dn + v * push + heat
    p, own = pressure(face, gamma), pressure(cell, gamma)
    # In a cold flow the pressure is a small difference. Bounding it alone keeps ρ and U accurate.
    energy = face[2] + (min(max(p, own / 4), 3 * own) - p) / (gamma - 1)
    keep = (4 * face[0] > cell[0]) & (face[0] < 3 * cell[0]) & (abs(push) < 2 * c * cell[0])
    return face[0] if keep else cell[0], face[1] if keep else cell[1], energy if keep else cell[2]


@inner_kernel(forceinline=True)
def _mean_state(u: Array, f: int, gamma: float, reach: float) -> Triple:
    """ρ, U and the speed of the waves at face f."""
    behind, ahead = column(u, f + 2), column(u, f + 3)
    n = (behind[0] + ahead[0]) / 2
    # Short plasma waves are faster than sound, and a cold gas's own waves are ill-conditioned.
    square = gamma * (pressure(behind, gamma) + pressure(ahead, gamma)) / (2 * n)
    return n, (behind[1] + ahead[1]) / (2 * n), math.sqrt(square + n * reach**2)


@inner_kernel(forceinline=True)
def _at(slot: int, row: int, j: int) -> np.uint64:
    return np.uint64((3 * slot + row) * _BLOCK + j)


@inner_kernel(forceinline=True)
def _get(block: Array, slot: int, j: int) -> Triple:
    return block[_at(slot, 0, j)], block[_at(slot, 1, j)], block[_at(slot, 2, j)]


@inner_kernel(forceinline=True)
def _put(block: Array, slot: int, j: int, values: Triple) -> None:
    block[_at(slot, 0, j)], block[_at(slot, 1, j)], block[_at(slot, 2, j)] = values


@kernel
def weno_fluxes(u: Array, gamma: float, reach: float, flux: Array, sides: Array) -> None:
    """Fill `flux`, and the rows of `sides`: ρ and ρU left of each face, then right of it.

    WENO5 acts on the waves of each face's mean state. `reach` is the cell width if the plasma feels
    its own field, and otherwise zero.
    """
    # The compiler vectorises only if it can see that the rows it writes do not overlap. Short loops
    # let the processor overlap the divisions of one face with the sums of the next.
    block = np.empty(3 * _SLOTS * _BLOCK)
    for first in range(0, flux.shape[1], _BLOCK):
        start, count = max(first, 0), min(_BLOCK, flux.shape[1] - first)
        for j in range(count):
            _put(block, _MEAN, j, _mean_state(u, start + j, gamma, reach))
        for j in range(count):
            n, v, c = _get(block, _MEAN, j)
            _put(block, _WAVES, j, _waves(u, start + j, n, v, c, gamma))
            _put(block, _WAVES + 1, j, _waves(u, start + j + 1, n, v, c, gamma))
            _put(block, _WAVES + 2, j, _waves(u, start + j + 2, n, v, c, gamma))
            _put(block, _WAVES + 3, j, _waves(u, start + j + 3, n, v, c, gamma))
            _put(block, _WAVES + 4, j, _waves(u, start + j + 4, n, v, c, gamma))
        for wave in range(3):
            for j in range(count):
                a, b, c = (
                    block[_at(_WAVES, wave, j)],
                    block[_at(_WAVES + 1, wave, j)],
                    block[_at(_WAVES + 2, wave, j)],
                )
                d, e = block[_at(_WAVES + 3, wave, j)], block[_at(_WAVES + 4, wave, j)]
                block[_at(_LEFT, wave, j)] = _weno(a, b, c, d)
                block[_at(_RIGHT, wave, j)] = -_weno(e, d, c, b)
        for j in range(count):
            n, v, c = _get(block, _MEAN, j)
            behind, ahead = column(u, start + j + 2), column(u, start + j + 3)
            _put(block, _LEFT, j, _face(behind, _get(block, _LEFT, j), n, v, c, gamma))
            _put(block, _RIGHT, j, _face(ahead, _get(block, _RIGHT, j), n, v, c, gamma))
        for j in range(count):
            _put(block, _FLUX, j, _hllc(_get(block, _LEFT, j), _get(block, _RIGHT, j), gamma))
        for row in range(7):
            target = flux[row, start:] if row < 3 else sides[row - 3, start:]
            source = block[(row + (row > 4)) * _BLOCK :]  # skips the left state's W
            for j in range(count):
                target[j] = source[j]
