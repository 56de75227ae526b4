"""Bring two fields onto the same cells."""

import numpy as np

from kinsim.numerics.arrays import Array


def on_coarser_cells(
    a: Array, a_centres: Array, b: Array, b_centres: Array, axis: int, sampled: bool = False
) -> tuple[Array, Array]:
    """Both as averages over those cells of the coarser grid that the finer one covers.

    If both are `sampled` at the centres, averaging would add an error of second order.
    """
    coarsened = _interpolated if sampled else _restricted
    a_edges, b_edges = _edges(a_centres), _edges(b_centres)
    if a_edges[1] - a_edges[0] < b_edges[1] - b_edges[0]:
        return coarsened(b, b_edges, a, a_edges, axis)[::-1]
    return coarsened(a, a_edges, b, b_edges, axis)


def _edges(centres: Array) -> Array:
    half = (centres[-1] - centres[0]) / (len(centres) - 1) / 2
    return np.linspace(centres[0] - half, centres[-1] + half, len(centres) + 1)


def same_extent(a_centres: Array, b_centres: Array) -> bool:
    a, b = _edges(a_centres), _edges(b_centres)
    return bool(np.abs(a[[0, -1]] - b[[0, -1]]).max() <= 1e-6 * (a[1] - a[0]))


def _interpolated(
    coarse: Array, edges: Array, fine: Array, fine_edges: Array, axis: int
) -> tuple[Array, Array]:
    from scipy.interpolate import make_interp_spline

    centres, fine_centres = ((e[1:] + e[:-1]) / 2 for e in (edges, fine_edges))
    covered = np.flatnonzero((centres > fine_edges[0]) & (centres < fine_edges[-1]))
    spline = make_interp_spline(fine_centres, fine, min(5, len(fine_centres) - 1), axis=axis)
    return coarse.take(covered, axis), spline(centres[covered])


def _restricted(
    coarse: Array, edges: Array, fine: Array, fine_edges: Array, axis: int
) -> tuple[Array, Array]:
    """Differences of the fine values' integral: exact where edges meet, else of fourth order."""
    width, fine_width = edges[1] - edges[0], fine_edges[1] - fine_edges[0]
    slack = 1e-6 * fine_width
    covered = np.flatnonzero((edges > fine_edges[0] - slack) & (edges < fine_edges[-1] + slack))
    integral = np.insert(np.cumsum(fine, axis), 0, 0, axis) * fine_width
    places = (edges[covered] - fine_edges[0]) / fine_width
    if np.allclose(places, places.round(), rtol=0, atol=1e-10):
        at_edges = integral.take(places.round().astype(int), axis)
    else:
        from scipy.interpolate import CubicSpline  # slow to import

        at_edges = CubicSpline(fine_edges, integral, axis)(edges[covered])
    return coarse.take(covered[:-1], axis), np.diff(at_edges, axis=axis) / width
