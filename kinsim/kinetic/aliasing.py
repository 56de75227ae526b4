"""Whether equal cells, or equal steps, are fine enough for a given function."""

import math
from collections.abc import Callable

import numpy as np

from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.schema import Line
from kinsim.numerics.arrays import Array

# Of a function's variation. A wave has that much within its cells at eight cells a period.
TOLERATED_SHARE = 0.05
_MOST_CELLS = 128
_OFFSETS = (np.polynomial.legendre.leggauss(8)[0] + 1) / 2  # Uneven, so no wave hides among them.


def irregular(low: float, high: float, count: int) -> Array:
    """Well spread points that are in step with no wave."""
    return low + (high - low) * (np.arange(1, count + 1) * (5**0.5 - 1) / 2 % 1)


def points_in_cells(low: float, width: float, cells: int) -> Array:
    """By (cell, point), in all cells or a sample of them."""
    chosen = np.arange(cells) if cells <= _MOST_CELLS else irregular(0, cells, _MOST_CELLS) // 1
    return low + width * (chosen[:, None] + _OFFSETS)


def hidden_share(function: Callable[[Array], Array], low: float, width: float, cells: int) -> float:
    """The part of the mean square that lies within cells. `function` may add leading axes."""
    with np.errstate(all="ignore"):
        values = function(points_in_cells(low, width, cells))
        share = values.var(axis=-1).mean() / np.square(values).mean()
    return float(share) if np.isfinite(share) else 0.0


def initial_warnings(initial: InitialState, line: Line) -> list[str]:
    def ripples(x: Array) -> Array:
        density, velocity, temperature = initial.moments(x.ravel())
        square = temperature + velocity**2
        speed = math.sqrt((density * square).sum() / density.sum())
        rows = density * np.array([np.ones(x.size), velocity / speed, square / speed**2])
        rows -= rows.mean(axis=1, keepdims=True)
        above_rounding = np.abs(rows).max() > 1e-9 * density.mean()
        return above_rounding * rows.reshape(3, *x.shape)

    if hidden_share(ripples, line.x[0], line.dx, line.cells) <= TOLERATED_SHARE:
        return []
    return [
        f"domain.cells: the initial state varies within cells of width {line.dx:.3g}, which lose "
        "that or take it for a longer wave; give its shortest wave at least 10 cells"
    ]
