"""Fluxes of the Euler equations, F = (ρU, ρU² + p, (W + p) U), with p = (γ − 1)(W − ρU²/2).

`u` holds the rows ρ, ρU and W, with `GHOSTS` cells beyond each end. Face f is left of cell f.
"""

import math

from kinsim.compiled.jit import inner_kernel
from kinsim.numerics.arrays import Array

GHOSTS = 3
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
