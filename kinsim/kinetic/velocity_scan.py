"""Where in v a distribution f(x, v), known only as a formula, keeps its mass.

One scan covers |v| up to 1e9 with points evenly spaced in asinh(v / 1e-6). Each of its positions x
shifts them a little, so together they see a feature as thin as 1e-4 of its distance from v = 0.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from kinsim.numerics.arrays import Array

_BINS, _POSITIONS, _SHUFFLE = 4096, 233, 144  # Fibonacci numbers spread the shifts evenly over x.
_SLOWEST, _FASTEST = 1e-6, 1e9
_NEGLIGIBLE = 1e-17
_MOST_PEAKS = 32
_OCTAVE = 40  # The bins in which a speed doubles.


class VelocityScan:
    """Samples `f` at the points (`x`, `v`), as arrays by (bin, position) in order of v."""

    def __init__(self, function: Callable[..., Array], interval: tuple[float, float]) -> None:
        share = (np.arange(_POSITIONS) * _SHUFFLE % _POSITIONS + 0.5) / _POSITIONS
        self.x = interval[0] + (interval[1] - interval[0]) * share
        self.v = _velocities()
        self.f = function(x=self.x, v=self.v)
        # A formula may overflow far outside its support. Inside, the caller refuses such values.
        self._size = np.where(np.isfinite(self.f), np.abs(self.f), 0.0)
        self._speed = np.hypot(self.v[:, _POSITIONS // 2], _SLOWEST)
        with np.errstate(over="ignore"):
            self._mass = self._size.sum(axis=1) * self._speed  # of each bin, up to a factor

    def is_empty(self) -> bool:
        return not self._mass.any()

    def converges(self, power: int) -> bool:
        """Whether the moment of |v|^power does: the last decade of speeds adds nothing to it."""
        with np.errstate(over="ignore"):
            moment = self._mass * self._speed**power
            total = moment.sum()
        return bool(np.isfinite(total) and moment[self._speed > _FASTEST / 10].sum() < 1e-6 * total)

    def bins(self) -> slice:
        """The bins that leave out a negligible share of mass and energy on each side."""
        energy = self._mass * self._speed**2
        return _covering(self._mass / self._mass.sum() + energy / energy.sum(), _NEGLIGIBLE)

    def marginal(self) -> "Marginal":
        return Marginal(self.v[:, 0].copy(), self.v[:, -1].copy(), self._mass)

    def crests(self) -> tuple[Array, Array]:
        """x and v of the largest sample, at up to 32 positions where that is not negligible."""
        top, position = self._size.argmax(axis=0), np.arange(_POSITIONS)
        height = self._size[top, position]
        kept = np.flatnonzero(height > 1e-6 * height.max())[:32]
        return self.x[kept], self.v[top, position][kept]

    def edges(self) -> Array:
        """Piece edges that span the support and touch each peak, so quadrature misses none."""
        bins = self.bins()
        v = self.v[bins]
        mass = np.cumsum(self._size[bins] * self._speed[bins, None])
        quantiles = v.ravel()[np.searchsorted(mass, mass[-1] * np.arange(1, 16) / 16)]
        if self.converges(2):
            span = np.linspace(v[0, 0], v[-1, -1], 49)
        else:  # Even pieces would put all the mass in one.
            span = np.append(v[::_OCTAVE, 0], v[-1, -1])
        return np.unique(np.concatenate([span, quantiles, self.peaks()]))

    def peaks(self) -> Array:
        """The velocities of the sharpest maxima."""
        bins = self.bins()
        v, size = self.v[bins], self._size[bins]
        height = size.max(axis=1)
        rise = np.minimum(height[1:-1] - height[:-2], height[1:-1] - height[2:])
        steps = np.abs(np.diff(height, 2))
        peaks = 1 + np.flatnonzero((rise >= 0) & (steps > 0))
        peaks = peaks[np.argsort(-steps[peaks - 1] / height[peaks], kind="stable")[:_MOST_PEAKS]]
        return v[peaks, size[peaks].argmax(axis=1)]


class Marginal(NamedTuple):
    """What is worth keeping of a scan: each bin's first and last velocity, and its mass."""

    low: Array
    high: Array
    mass: Array

    def limits(self, tail: float) -> tuple[float, float]:
        """Velocities beyond each of which lies at most the share `tail` of the mass."""
        bins = _covering(self.mass / self.mass.sum(), tail)
        return float(self.low[bins][0]), float(self.high[bins][-1])


@cache
def _velocities() -> Array:
    reach = np.arcsinh(_FASTEST / _SLOWEST)
    v = _SLOWEST * np.sinh(np.linspace(-reach, reach, _BINS * _POSITIONS))
    v.flags.writeable = False
    return v.reshape(_BINS, _POSITIONS)


def _covering(share: Array, tail: float) -> slice:
    below, above = (int(np.searchsorted(np.cumsum(s), tail)) for s in (share, share[::-1]))
    return slice(max(below - 1, 0), _BINS - max(above - 1, 0))
