"""Fluxes of the Euler equations, F = (ρU, ρU² + p, (W + p) U), with p = (γ − 1)(W − ρU²/2).

`u` holds the rows ρ, ρU and W, with `GHOSTS` cells beyond each end. Face f is left of cell f.
The weights are those of Borges, Carmona, Costa and Don, "An improved weighted essentially
non-oscillatory scheme for hyperbolic conservation laws", and the HLLC flux is that of Toro, Spruce
and Speares, "Restoration of the contact surface in the HLL-Riemann solver".
"""

import math

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array

GHOSTS = 3
_BLOCK = 128
Triple = tuple[float, float, float]


@kernel(forceinline=True)
def pressure(q: Triple, gamma: float) -> float:
    return (gamma - 1) * (q[2] - 0.5 * q[1] * (q[1] / q[0]))


@kernel(forceinline=True)
def column(u: Array, i: int) -> Triple:
    return u[0, i], u[1, i], u[2, i]


@kernel(forceinline=True)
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


@kernel(forceinline=True)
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


@kernel(forceinline=True)
def _weno(a: float, b: float, c: float, d: float) -> float:
    """The face's value less the cell's, from the four differences that lead towards that face."""
    beta0 = 13 / 3 * (b - a) ** 2 + (3 * b - a) ** 2 + 1e-28
    beta1 = 13 / 3 * (c - b) ** 2 + (b + c) ** 2 + 1e-28
    beta2 = 13 / 3 * (d - c) ** 2 + (3 * c - d) ** 2 + 1e-28
    tau = beta0 - beta2
    w0 = 1 + (tau / beta0) ** 2
    w1 = 6 * (1 + (tau / beta1) ** 2)
    w2 = 3 * (1 + (tau / beta2) ** 2)
    return (w0 * (5 * b - 2 * a) + w1 * (b + 2 * c) + w2 * (4 * c - d)) / (6 * (w0 + w1 + w2))


@kernel(forceinline=True)
def _waves(u: Array, i: int, n: float, v: float, c: float, gamma: float) -> Triple:
    """The step from cell i to the next, as relative densities of the waves U − c, U and U + c."""
    dn, dm, dw = u[0, i + 1] - u[0, i], u[1, i + 1] - u[1, i], u[2, i + 1] - u[2, i]
    compression = (dw - v * dm + 0.5 * v * v * dn) * ((gamma - 1) / (n * c * c))
    mach = (dm - v * dn) * (1 / (n * c))
    return (compression - mach) / 2, dn * (1 / n) - compression, (compression + mach) / 2


@kernel(forceinline=True)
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


@kernel(forceinline=True)
def _both_sides(u: Array, f: int, gamma: float, reach: float) -> tuple[Triple, Triple]:
    """The states left and right of face f, by WENO5 on the waves of the mean state there."""
    behind, ahead = column(u, f + 2), column(u, f + 3)
    n = (behind[0] + ahead[0]) / 2
    v = (behind[1] + ahead[1]) / (2 * n)
    # Short plasma waves are faster than sound, and a cold gas's own waves are ill-conditioned.
    square = gamma * (pressure(behind, gamma) + pressure(ahead, gamma)) / (2 * n)
    s = math.sqrt(square + n * reach**2)
    a, b = _waves(u, f, n, v, s, gamma), _waves(u, f + 1, n, v, s, gamma)
    c = _waves(u, f + 2, n, v, s, gamma)
    d, e = _waves(u, f + 3, n, v, s, gamma), _waves(u, f + 4, n, v, s, gamma)
    rise = (
        _weno(a[0], b[0], c[0], d[0]),
        _weno(a[1], b[1], c[1], d[1]),
        _weno(a[2], b[2], c[2], d[2]),
    )
    fall = (
        -_weno(e[0], d[0], c[0], b[0]),
        -_weno(e[1], d[1], c[1], b[1]),
        -_weno(e[2], d[2], c[2], b[2]),
    )
    return _face(behind, rise, n, v, s, gamma), _face(ahead, fall, n, v, s, gamma)


@kernel
def weno_fluxes(u: Array, gamma: float, reach: float, flux: Array, sides: Array) -> None:
    """Fill `flux`, and the rows of `sides`: ρ and ρU left of each face, then right of it.

    `reach` is the cell width if the plasma feels its own field, and otherwise zero.
    """
    # The compiler vectorises only if it can see that the seven rows it writes do not overlap.
    block = np.empty(7 * _BLOCK)
    for first in range(0, flux.shape[1], _BLOCK):
        start, count = max(first, 0), min(_BLOCK, flux.shape[1] - first)
        for j in range(count):
            left, right = _both_sides(u, start + j, gamma, reach)
            block[j], block[_BLOCK + j], block[2 * _BLOCK + j] = _hllc(left, right, gamma)
            block[3 * _BLOCK + j], block[4 * _BLOCK + j] = left[0], left[1]
            block[5 * _BLOCK + j], block[6 * _BLOCK + j] = right[0], right[1]
        for row in range(7):
            target = flux[row, start:] if row < 3 else sides[row - 3, start:]
            for j in range(count):
                target[j] = block[row * _BLOCK + j]
