"""Bring two sets of cell averages onto the same cells."""

import numpy as np

from kinsim.numerics.arrays import Array


def on_coarser_cells(
    a: Array, a_centres: Array, b: Array, b_centres: Array, axis: int
) -> tuple[Array, Array]:
    """Both as averages over those cells of the coarser grid that the finer one covers."""
    a_edges, b_edges = _edges(a_centres), _edges(b_centres)
    if a_edges[1] - a_edges[0] < b_edges[1] - b_edges[0]:
        return _restricted(b, b_edges, a, a_edges, axis)[::-1]
    return _restricted(a, a_edges, b, b_edges, axis)


def _edges(centres: Array) -> Array:
    half = (centres[-1] - centres[0]) / (len(centres) - 1) / 2
    return np.linspace(centres[0] - half, centres[-1] + half, len(centres) + 1)


def _restricted(
    coarse: Array, edges: Array, fine: Array, fine_edges: Array, axis: int
) -> tuple[Array, Array]:
    """Differences of the fine values' integral: exact where edges meet, else of fourth order."""
    from scipy.interpolate import CubicSpline

    width, fine_width = edges[1] - edges[0], fine_edges[1] - fine_edges[0]
    slack = 1e-6 * fine_width
    covered = np.flatnonzero((edges > fine_edges[0] - slack) & (edges < fine_edges[-1] + slack))
    integral = np.insert(np.cumsum(fine, axis), 0, 0, axis) * fine_width
    averages = np.diff(CubicSpline(fine_edges, integral, axis)(edges[covered]), axis=axis) / width
    return coarse.take(covered[:-1], axis), averages
