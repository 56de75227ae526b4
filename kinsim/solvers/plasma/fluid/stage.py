"""One forward Euler stage of u_t + F(u)_x = (0, ρE, ρU E), on the cell averages u = (ρ, ρU, W).

Gauss's law gives E exactly at the faces. With δ for the change across a cell, the average of a
product is <q E> = <q><E> + δq δE / 12 to fourth order, and in that form the plasma's own field
adds no net momentum to a periodic box.

A cell that WENO5 would leave without a positive ρ and p is done again by Lax-Friedrichs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinsim.compiled.jit import kernel
from kinsim.compiled.lanewise import (
    LARGEST,
    LEAST,
    SUM,
    Index,
    Lane,
    Rows,
    lanewise,
    running_sum,
    sqrt,
    where,
)
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.fluid.fluxes import GHOSTS, column, lax_friedrichs, pressure

Flags = NDArray[np.bool_]


class GasConstants(NamedTuple):
    """Kernels take its numbers one by one, since a named tuple slows each call."""

    gamma: float
    dx: float
    walls: bool
    charged: bool


def staggered(rows: int, columns: int, place: int) -> Array:
    """Zeros that start at one of six places in a page of memory.

    With 2ⁿ cells, the rows of a stage could all compete for one set of the cache. Its update would
    then take four times as long.
    """
    room = np.zeros(rows * columns + 512)
    first = (640 * place - room.ctypes.data) % 4096 // 8
    return room[first : first + rows * columns].reshape(rows, columns)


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
def extremes(u: Array, gamma: float) -> tuple[float, float, float]:
    """The largest signal speed, the largest density and the least pressure."""
    return _extremes(u.shape[1], u, gamma)


@lanewise(LARGEST, LARGEST, LEAST)
def _extremes(i: Index, u: Rows, gamma: Lane) -> tuple[Lane, Lane, Lane]:
    n, m, w = u[:3, i]
    volume = 1 / n
    p = (gamma - 1) * (w - 0.5 * m * (m * volume))
    return abs(m * volume) + sqrt(gamma * volume * p), n, p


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
def add_rows(total: Array, a: float, first: Array, b: float, second: Array) -> None:
    """total = a first + b second, in every other row of `total`, which may be `first`."""
    for row in range(0, len(total), 2):
        _add(total.shape[1], row * total.shape[1], total, a, first, b, second)


@lanewise()
def _add(i: Index, start: Index, total: Rows, a: Lane, first: Rows, b: Lane, second: Rows) -> None:
    total[0, start + i] = a * first[0, start + i] + b * second[0, start + i]


@kernel
def total_field(
    u: Array, scale: float, background: float, sides: Array, external: Array, field: Array
) -> float:
    """Fill the rows <E> and δE of `field`, for the plasma's own field plus `external`.

    `u` and `sides` have the charge where a fluid's have the density. `scale` is the cell width,
    or zero if the plasma has no field of its own. Returns a constant, which <E> has in excess.
    """
    cells = field.shape[1]
    (total,) = _own_field(cells, u, scale, background, sides, field)
    _add_external(external.shape[1], external, field)
    return total / cells


@lanewise(SUM)
def _own_field(
    i: Index, u: Rows, scale: Lane, background: Lane, sides: Rows, field: Rows
) -> tuple[Lane]:
    rise = scale * (u[0, i + GHOSTS] - background)
    own = running_sum(rise) - 0.5 * rise - scale / 12 * (sides[0, i + 1] - sides[2, i])
    field[:2, i] = own, rise
    return (own,)


@lanewise()
def _add_external(i: Index, external: Rows, field: Rows) -> None:
    field[:2, i] = field[0, i] + external[0, i], field[1, i] + external[1, i]


@kernel
def update(
    start: Array,
    u: Array,
    share: float,
    ratio: float,
    kick: float,
    gamma: float,
    flux: Array,
    sides: Array,
    field: Array,
    excess: float,
    out: Array,
    walls: bool,
) -> float:
    """out = start + share (u + h u_t − start), where `ratio` is h / dx and `kick` is h q / m.

    A cell without ρ, p > 0 gets the density zero. Returns the least density.
    """
    cells = field.shape[1]
    (least,) = _update(cells, start, u, share, ratio, kick, gamma, flux, sides, field, excess, out)
    fill_ghosts(out, walls)
    return least


@lanewise(LEAST)
def _update(
    i: Index,
    start: Rows,
    u: Rows,
    share: Lane,
    ratio: Lane,
    kick: Lane,
    gamma: Lane,
    flux: Rows,
    sides: Rows,
    field: Rows,
    excess: Lane,
    out: Rows,
) -> tuple[Lane]:
    cell, mean, rise = u[:3, i + GHOSTS], field[0, i] - excess, 1 / 12 * field[1, i]
    new = [cell[row] - ratio * (flux[row, i + 1] - flux[row, i]) for row in range(3)]
    for row in (0, 1):
        new[row + 1] += kick * (cell[row] * mean + (sides[row, i + 1] - sides[row + 2, i]) * rise)
    n, m, w = (old + share * (x - old) for old, x in zip(start[:3, i + GHOSTS], new, strict=True))
    # A pressure within the rounding of W could come out negative when next computed.
    is_warm = (gamma - 1) * (w - 0.5 * m * (m / n)) > 1e-14 * w
    n = where((n > 0) & (w > 0) & is_warm, n, 0)
    out[:3, i + GHOSTS] = n, m, w
    return (n,)


@kernel
def field_squares(
    charge: Array, dx: float, background: float, mean: float, is_linear: bool, faces: Array
) -> float:
    """Σ E² over the cells, for the field of that mean: linear in each, or taken at its faces.

    `faces` is a row of scratch that starts with a zero.
    """
    cells = charge.shape[1]
    (total,) = _field_at_faces(cells, charge, dx, background, faces)
    shift = mean - (total - faces[0, cells] / 2) / cells
    at_faces, products = _products(cells, faces, shift)
    ends = faces[0, cells] * (faces[0, cells] + 2 * shift)  # the last square less the first
    return (2 * at_faces + ends + products) / 3 if is_linear else at_faces


@lanewise(SUM)
def _field_at_faces(i: Index, charge: Rows, dx: Lane, background: Lane, faces: Rows) -> tuple[Lane]:
    faces[0, i + 1] = right = running_sum(dx * (charge[0, i] - background))
    return (right,)


@lanewise(SUM, SUM)
def _products(i: Index, faces: Rows, shift: Lane) -> tuple[Lane, Lane]:
    left, right = faces[0, i] + shift, faces[0, i + 1] + shift
    return left * left, left * right
