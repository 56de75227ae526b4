"""Whether equal cells, or equal steps, are fine enough for a given function."""

from collections.abc import Callable

import numpy as np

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
