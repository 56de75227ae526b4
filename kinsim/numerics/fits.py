"""Slopes and peaks of sampled signals."""

import numpy as np
from numpy.typing import NDArray

from kinsim.numerics.arrays import Array

Window = tuple[float, float] | None


def slope(x: Array, y: Array) -> float:
    """Of the least-squares line."""
    centred = x - x.mean()
    return float(np.sum(centred * (y - y.mean())) / np.sum(centred**2))


def in_window(t: Array, window: Window) -> NDArray[np.bool_]:
    """Ends included, up to rounding."""
    low, high = window or (-np.inf, np.inf)
    return (t >= low - 1e-12 * abs(low)) & (t <= high + 1e-12 * abs(high))


def log_peaks(t: Array, y: Array, window: Window = None) -> tuple[Array, Array]:
    """The times and log heights of the maxima of |y|, by a parabola through the logs at each."""
    size = np.abs(y)
    before, at, after = size[:-2], size[1:-1], size[2:]
    i = 1 + np.flatnonzero((at > before) & (at >= after) & (before > 0) & (after > 0))
    # Noise can raise a small peak at the bottom of a trough, far below the true ones beside it.
    beside = np.pad(size[i], 1)
    i = i[size[i] > np.minimum(beside[:-2], beside[2:]) / 4]
    left = np.log(size[i] / size[i - 1]) / (t[i] - t[i - 1])
    right = np.log(size[i + 1] / size[i]) / (t[i + 1] - t[i])
    curvature = (right - left) / (t[i + 1] - t[i - 1])
    gradient = left + curvature * (t[i] - t[i - 1])
    shift = -gradient / (2 * curvature)
    inside = in_window(t[i] + shift, window)
    return (t[i] + shift)[inside], (np.log(size[i]) + gradient * shift / 2)[inside]
