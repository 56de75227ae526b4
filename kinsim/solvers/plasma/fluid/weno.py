"""Fluxes of fifth order: WENO on the waves of each face's mean state, and then HLLC.

The weights are those of Borges, Carmona, Costa and Don, "An improved weighted essentially
non-oscillatory scheme for hyperbolic conservation laws", and the HLLC flux is that of Toro, Spruce
and Speares, "Restoration of the contact surface in the HLL-Riemann solver".

A block of faces goes through several short loops, since one long loop would run out of registers.
Products bound their speed, so the formulas are arranged to need few. *Heat* is W − ρU²/2.
"""

from itertools import pairwise

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.compiled.lanewise import Index, Lane, Rows, lanewise, maximum, minimum, sqrt, where
from kinsim.numerics.arrays import Array

_BLOCK = 64  # faces, whose rows fit the first-level cache together
_FLOOR = 3 / 16 * 1e-28  # of the roughness β, for a wave's relative density


@kernel
def weno_fluxes(u: Array, gamma: float, reach: float, flux: Array, sides: Array) -> None:
    """Fill `flux`, and the rows of `sides`: ρ and ρU left of each face, then right of it.

    `reach` is the cell width if the plasma feels its own field, and otherwise zero.
    """
    cells, faces = np.empty((4, _BLOCK + 8)), np.empty((8, _BLOCK))
    waves = np.empty((5, 3 * _BLOCK))  # The three waves lie side by side.
    for first in range(0, flux.shape[1], _BLOCK):
        count = min(_BLOCK, flux.shape[1] - first)
        _read_cells(count + 4, first, u, cells)
        _find_means(count, first, u, cells, gamma, reach, faces)
        _split_into_waves(count, cells, faces, waves)
        for wave in range(3):
            _reconstruct(count, wave * _BLOCK, _FLOOR / 4 if wave == 1 else _FLOOR, waves)
        _find_gases(count, first, u, cells, waves, gamma, faces, sides)
        _hllc(count, first, faces, gamma, flux)


@lanewise()
def _read_cells(j: Index, first: Index, u: Rows, cells: Rows) -> None:
    """The steps in ρ, ρU and W to the next cell, and the cell's heat."""
    (n, m, w), ahead = u[:3, first + j], u[:3, first + j + 1]
    cells[:4, j] = ahead[0] - n, ahead[1] - m, ahead[2] - w, w - 0.5 * m * (m / n)


@lanewise()
def _find_means(
    j: Index, first: Index, u: Rows, cells: Rows, gamma: Lane, reach: Lane, faces: Rows
) -> None:
    """What turns steps into waves, and waves back into steps. `n` is twice the mean density."""
    n, m = (u[row, first + j + 2] + u[row, first + j + 3] for row in (0, 1))
    heat, volume = cells[3, j + 2] + cells[3, j + 3], 1 / n
    # Short plasma waves are faster than sound, and a cold gas's own waves are ill-conditioned.
    enthalpy = gamma * heat + n * (reach * reach / (2 * (gamma - 1)) * n)
    c, per_enthalpy = sqrt((gamma - 1) * enthalpy * volume), 1 / enthalpy
    faces[:4, j] = m * volume, volume, per_enthalpy, c * per_enthalpy * (1 / (gamma - 1))
    faces[4:7, j] = c, 1 / 6 * n, 1 / 6 * enthalpy


@lanewise()
def _split_into_waves(j: Index, cells: Rows, faces: Rows, waves: Rows) -> None:
    """The five steps around a face, as relative densities of the waves U − c, U and U + c.

    The middle one is halved.
    """
    v, volume, per_enthalpy, per_impedance = faces[:4, j]
    by_momentum = v * per_enthalpy
    by_density, drift = 0.5 * v * by_momentum, v * per_impedance
    for k in range(5):
        dn, dm, dw = cells[:3, j + k]
        compression = per_enthalpy * dw - by_momentum * dm + by_density * dn
        mach = per_impedance * dm - drift * dn
        waves[k, j], waves[k, j + 2 * _BLOCK] = compression - mach, compression + mach
        waves[k, j + _BLOCK] = volume * dn - compression


@lanewise()
def _reconstruct(j: Index, first: Index, floor: Lane, waves: Rows) -> None:
    """Replace a wave's steps by thrice its rise from the left cell to the face, and on from it."""
    steps = waves[:5, first + j]
    (_, b, c, d, _), (p, q, r, s) = steps, (ahead - own for own, ahead in pairwise(steps))
    # 3/16 of Jiang and Shu's β, for the stencils from the far one to the near one.
    pp, qq, rr, ss = (bend * bend + floor for bend in (p, q, r, s))
    b3, c3, d3, middle = 0.75 * b, 0.75 * c, 0.75 * d, 1.5 * (q - r)
    left = _blend(pp + b3 * (b + p), qq + c3 * b, rr + c3 * (c - r), p - q, middle)
    right = _blend(ss + d3 * (d - s), rr + c3 * d, qq + c3 * (c + q), r - s, middle)
    waves[:2, first + j] = 0.5 * b + c + left, 0.5 * d + c + right


def _blend(beta0: Lane, beta1: Lane, beta2: Lane, far: Lane, near: Lane) -> Lane:
    """What the outer stencils add to the central one, from which they differ by far and near / 3.

    The weights (1, 6, 3) (1 + (τ/β)²) share a denominator. Should that overflow, for waves of over
    1e20 times the density, `_find_gases` keeps the cell's own state.
    """
    tau, s0, s1, s2 = (x * x for x in (beta0 - beta2, beta0, beta1, beta2))
    outer = s0 * s2
    w0, w2 = outer + tau * s2, outer + tau * s0
    return s1 * (far * w0 + near * w2) / (s1 * (w0 + 3 * w2) + 6 * outer * (s1 + tau))


@lanewise()
def _find_gases(
    j: Index, first: Index, u: Rows, cells: Rows, waves: Rows, gamma: Lane, faces: Rows, sides: Rows
) -> None:
    """ρ, U, the heat and c² on each side: the cell's, plus the waves unless those are wild."""
    v, (c, density, enthalpy) = faces[0, j], faces[4:7, j]
    for side, moved in enumerate((Lane.__add__, Lane.__sub__)):
        (n, m, w), own = u[:3, first + j + (2 + side)], cells[3, j + (2 + side)]
        back, still, forth = (waves[side, j + wave * _BLOCK] for wave in range(3))
        sound, push = back + forth, density * c * (forth - back)
        dn = density * (sound + 2 * still)
        dm = v * dn + push
        dw = 0.5 * v * (dm + push) + enthalpy * sound
        # Beside a vacuum, the density could leave the range from a quarter to thrice the cell's.
        keep = (abs(moved(-0.625 * n, dn)) < 1.375 * n) & (abs(push) < c * (n + n))
        n, m, w = (moved(x, where(keep, step, 0)) for x, step in ((n, dn), (m, dm), (w, dw)))
        volume = 1 / n
        # In a cold flow the heat is a small difference. Bounding it alone keeps ρ and U accurate.
        heat = minimum(maximum(w - 0.5 * m * (m * volume), 0.25 * own), 3 * own)
        sides[2 * side : 2 * side + 2, first + j] = n, m
        faces[4 * side : 4 * side + 4, j] = n, m * volume, heat, gamma * (gamma - 1) * volume * heat


@lanewise()
def _hllc(j: Index, first: Index, faces: Rows, gamma: Lane, flux: Rows) -> None:
    nl, ul, heat_l, square_l, nr, ur, heat_r, square_r = faces[:8, j]
    cl, cr = sqrt(square_l), sqrt(square_r)
    slow, fast = minimum(ul - cl, ur - cr), maximum(ul + cl, ur + cr)
    ml, mr = nl * (slow - ul), nr * (fast - ur)
    # The contact's speed is their ratio, which nothing else need wait for.
    momentum, mass = (gamma - 1) * (heat_l - heat_r) - ml * ul + mr * ur, mr - ml
    left, right = (nl, ul, heat_l, slow, minimum(slow, 0)), (nr, ur, heat_r, fast, maximum(fast, 0))
    n, v, heat, outer, wave = (where(momentum < 0, *pair) for pair in zip(right, left, strict=True))
    # The upwind flux, plus the outer wave's speed times the jump across it.
    jump = wave * (momentum - v * mass) / (outer * mass - momentum)
    speed, push, m = v + jump, jump * (n * (outer - v)), n * v
    flux[:2, first + j] = n * speed, m * speed + ((gamma - 1) * heat + push)
    flux[2, first + j] = (0.5 * m * v + gamma * heat) * speed + push * (momentum / mass)
