"""Inverse distribution functions of piecewise polynomial densities, accurate to rounding."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.piecewise import DEGREE, NODES, Pieces

_TO_POWERS = np.linalg.inv(polynomial.polyvander(NODES, DEGREE))


class QuantileTable(NamedTuple):
    """Row r owns the pieces from `starts[r]` to `starts[r + 1]`."""

    starts: Indices
    below: Array  # the share of the row's mass before each piece
    above: Array  # and up to its end
    centre: Array
    radius: Array
    powers: Array  # the share within the piece up to centre + radius t, in powers of t


def quantile_table(pieces: Pieces) -> QuantileTable:
    starts = np.searchsorted(pieces.row, np.arange(pieces.row[-1] + 2))
    # A row without mass is given an even spread, so that every quantile is a number.
    empty = (pieces.integrals() <= 0)[pieces.row]
    values = np.where(empty[:, None], 1.0, pieces.values)
    masses = np.where(empty, 2 * pieces.radius, pieces.masses())
    above = np.concatenate([np.cumsum(row) for row in np.split(masses, starts[1:-1])])
    total = above[starts[1:] - 1][pieces.row]
    above /= total
    below = np.roll(above, 1)
    below[starts[:-1]] = 0.0
    # The change of basis magnifies rounding, so the constant part goes round it.
    middle = values[:, DEGREE // 2]
    density = np.einsum("pn,cn->pc", values - middle[:, None], _TO_POWERS)
    density[:, 0] += middle
    powers = polynomial.polyint(density * (pieces.radius / total)[:, None], lbnd=-1, axis=1)
    return QuantileTable(starts, below, above, pieces.centre, pieces.radius, _trimmed(powers))


def _trimmed(powers: Array) -> Array:
    """Drop the high powers that are rounding in every piece."""
    needed = np.abs(powers).max(axis=0) > 1e-15
    needed[2] = True
    return powers[:, : np.flatnonzero(needed)[-1] + 1].copy()


@kernel(fastmath={"contract"})
def invert(table: QuantileTable, u: Array, key: Array, scale: int, first_row: int) -> None:
    """Replace each u by that quantile of row `int(key * scale) - first_row`, if there is one."""
    starts, below, above, centre, radius, powers = table
    p = 0
    for i in range(u.size):
        row = int(key[i] * scale) - first_row
        if not 0 <= row < starts.size - 1:
            continue
        # Ordered shares mostly fall in the same piece as the one before.
        if not (starts[row] <= p < starts[row + 1] and below[p] < u[i] <= above[p]):
            p, size = starts[row], starts[row + 1] - starts[row]
            while size > 1:
                half = size // 2
                p += half * (above[p + half - 1] < u[i])
                size -= half
        target, low, high = u[i] - below[p], -1.0, 1.0
        t = 2.0 * target / (above[p] - below[p]) - 1.0
        # Allowing for the density's slope leaves one Newton step to do on a fine piece.
        t = min(max(t + (1.0 - t * t) * 2.0 * powers[p, 2] / (above[p] - below[p]), -1.0), 1.0)
        for _ in range(60):  # Newton's method, within a shrinking bracket
            value = slope = 0.0
            for j in range(powers.shape[1] - 1, -1, -1):
                slope = slope * t + value
                value = value * t + powers[p, j]
            step = (value - target) / slope
            if abs(step) < 1e-7:
                t = min(max(t - step, -1.0), 1.0)
                break
            low, high = (low, t) if value > target else (t, high)
            t = t - step if low < t - step < high else 0.5 * (low + high)
        u[i] = centre[p] + radius[p] * t
