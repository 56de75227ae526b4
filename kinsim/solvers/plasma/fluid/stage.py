"""One forward Euler stage of u_t + F(u)_x = (0, ρE, ρU E), on the cell averages u = (ρ, ρU, W).

Gauss's law gives E exactly at the faces. With δ for the change across a cell, the average of a
product is <q E> = <q><E> + δq δE / 12 to fourth order, and in that form the plasma's own field
adds no net momentum to a periodic box.

A cell that WENO5 would leave without a positive ρ and p is done again by Lax-Friedrichs.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.fluid.fluxes import GHOSTS, column, lax_friedrichs, pressure

Flags = NDArray[np.bool_]


class GasConstants(NamedTuple):
    """Kernels take its numbers one by one, since a named tuple slows each call."""

    gamma: float
    dx: float
    walls: bool
    charged: bool


@kernel
def fill_ghosts(u: Array, walls: bool) -> None:
    """Continue `u` with its period, which between walls takes in its mirror image."""
    cells = u.shape[1] - 2 * GHOSTS
    for layer in range(GHOSTS):
        for i in (-1 - layer, cells + layer):
            source, sign = i % (2 * cells if walls else cells), 1.0
            if source >= cells:
                source, sign = 2 * cells - 1 - source, -1.0
            u[0, GHOSTS + i] = u[0, GHOSTS + source]
            u[1, GHOSTS + i] = u[1, GHOSTS + source] * sign
            u[2, GHOSTS + i] = u[2, GHOSTS + source]


@kernel
def extremes(u: Array, gamma: float) -> tuple[float, float]:
    """The largest signal speed and the largest density."""
    # Positive floats are ordered as their bits are, and only a maximum of integers is vectorised.
    speed = density = np.int64(0)
    for i in range(u.shape[1]):
        q = column(u, i)
        signal = abs(q[1] / q[0]) + math.sqrt(gamma * pressure(q, gamma) / q[0])
        speed = np.maximum(speed, np.float64(signal).view(np.int64))
        density = np.maximum(density, np.float64(q[0]).view(np.int64))
    return np.int64(speed).view(np.float64), np.int64(density).view(np.float64)


@kernel
def keep_entropy(u: Array, gamma: float, least: float) -> None:
    """Raise p / ρ^γ to `least`, where errors in the field's work have drained a cold cell."""
    margin = 1.4 ** (1 / gamma)
    densest = enough = 0.0  # A cell up to this density, with this pressure, needs no power taken.
    for i in range(u.shape[1]):
        n, p = u[0, i], pressure(column(u, i), gamma)
        if n > densest or p < enough:
            needed = least * n**gamma
            u[2, i] += max(needed - p, 0.0) / (gamma - 1)
            densest, enough = n * margin, 1.5 * needed


@kernel
def lower_order(u: Array, gamma: float, low: Flags, flux: Array, sides: Array) -> None:
    """Give both faces of each `low` cell the Lax-Friedrichs flux."""
    cells = low.size
    for f in range(cells + 1):
        if low[f - 1] or low[f if f < cells else 0]:
            left, right = column(u, f + GHOSTS - 1), column(u, f + GHOSTS)
            flux[0, f], flux[1, f], flux[2, f] = lax_friedrichs(left, right, gamma)
            sides[0, f], sides[1, f] = left[0], left[1]
            sides[2, f], sides[3, f] = right[0], right[1]


@kernel
def add_rows(total: Array, factor: float, rows: Array, stride: int, keep: bool) -> None:
    """Add `factor` times `rows` to every `stride`th row of `total`, or unless `keep` to zero."""
    for row in range(0, total.shape[0], stride):
        for i in range(total.shape[1]):
            total[row, i] = (total[row, i] if keep else 0.0) + factor * rows[row, i]


@kernel
def total_field(
    u: Array, scale: float, background: float, sides: Array, external: Array, field: Array
) -> None:
    """Fill the rows <E> and δE of `field`, for the plasma's own field plus `external`.

    `u` and `sides` have the charge where a fluid's have the density. `scale` is the cell width,
    or zero if the plasma has no field of its own.
    """
    cells, edge, total = field.shape[1], 0.0, 0.0
    for i in range(cells):
        rise = scale * (u[0, i + GHOSTS] - background)
        own = edge + rise / 2 - scale / 12 * (sides[0, i + 1] - sides[2, i])
        field[0, i], field[1, i] = own + external[0, i], rise + external[1, i]
        edge += rise
        total += own
    for i in range(cells):
        field[0, i] -= total / cells


@kernel
def update(
    start: Array,
    u: Array,
    share: float,
    h: float,
    gamma: float,
    dx: float,
    flux: Array,
    sides: Array,
    field: Array,
    out: Array,
    bad: Flags,
) -> int:
    """out = start + share (u + h u_t − start). Mark and count the cells without ρ, p > 0."""
    ratio, count = h / dx, 0
    for i in range(bad.size):
        j = i + GHOSTS
        force = u[0, j] * field[0, i] + (sides[0, i + 1] - sides[2, i]) * field[1, i] / 12
        power = u[1, j] * field[0, i] + (sides[1, i + 1] - sides[3, i]) * field[1, i] / 12
        n = u[0, j] - ratio * (flux[0, i + 1] - flux[0, i])
        m = u[1, j] - ratio * (flux[1, i + 1] - flux[1, i]) + h * force
        w = u[2, j] - ratio * (flux[2, i + 1] - flux[2, i]) + h * power
        n = start[0, j] + share * (n - start[0, j])
        m = start[1, j] + share * (m - start[1, j])
        w = start[2, j] + share * (w - start[2, j])
        out[0, j], out[1, j], out[2, j] = n, m, w
        # A pressure within the rounding of W could come out negative when next computed.
        bad[i] = not ((n > 0) & (w > 0) & (pressure((n, m, w), gamma) > 1e-14 * w))
        count += bad[i]
    return count


@kernel
def summed_squares(faces: Array, mean: float, is_linear: bool) -> float:
    """Of `mean` plus a field, over the cells: linear within each, or taken at its left face."""
    total = 0.0
    for i in range(len(faces) - 1):
        left, right = faces[i] + mean, faces[i + 1] + mean
        total += (left**2 + left * right + right**2) / 3 if is_linear else left**2
    return total
