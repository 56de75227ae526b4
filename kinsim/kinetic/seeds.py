"""Which waves the initial state and the applied force can excite.

If both repeat m times along a periodic line, so does the exact solution. Whatever a run holds in
harmonics that are no multiples of m has then grown from its noise or its rounding.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.initial_entries import Maxwellian
from kinsim.kinetic.schema import Line
from kinsim.numerics.aliasing import irregular
from kinsim.numerics.arrays import Array

_ROUNDING = 1e-15  # What the sums of a run leave in the density, relative to it.
_LEAST_SEED = 1e-14
_VELOCITIES = 64


class Seeds(NamedTuple):
    """`repeats` is m, or 0 if nothing is seeded."""

    repeats: int

    def unseeded(self, values: Array) -> Array:
        """The part of a periodic profile that nothing seeds."""
        modes = np.fft.rfft(values)
        modes[:: self.repeats or len(modes)] = 0
        return np.fft.irfft(modes, len(values))


def rounding_of(profile: Array) -> Array:
    """A ripple as large as the profile's rounding, with every wave in it."""
    return np.asarray(_ROUNDING * np.abs(profile).max() * np.cos(np.arange(len(profile)) ** 2))


def find_seeds(
    initial: InitialState, line: Line, force: Callable[[Array], Array], noise: float = 0.0
) -> Seeds:
    """`force` gives rows along x. A relative amplitude up to `noise` is no seed."""
    x = line.samples(max(2 * line.cells, 256))
    seeded = _amplitudes(_profiles(initial, x)) > max(noise, _LEAST_SEED)
    if np.gcd.reduce(np.flatnonzero(seeded)) != 1:
        rows = np.nan_to_num(force(x), posinf=0, neginf=0)
        seeded |= _amplitudes(rows) > _LEAST_SEED * np.abs(rows).max()
    return Seeds(int(np.gcd.reduce(np.flatnonzero(seeded))))


def _amplitudes(rows: Array) -> Array:
    """The largest of each harmonic among the rows. A constant is no wave."""
    sizes = 2 * np.abs(np.fft.rfft(rows)).max(axis=0) / rows.shape[1]
    sizes[0] = 0.0
    return sizes


def _profiles(initial: InitialState, x: Array) -> Array:
    """Rows along x that fix the state, each scaled to the ripple that it gives the density."""
    rows, mean = [], initial.mass / (initial.interval[1] - initial.interval[0])
    for part in initial.parts:
        if isinstance(part, Maxwellian):
            n, drift, temperature = np.where(part.density(x) > 0, part.moments(x), 0)
            speed = np.sqrt(temperature.max()) + np.abs(drift).max()
            if speed > 0:
                rows += [n / mean, n / mean * drift / speed, n / mean * temperature / speed**2]
        elif part.marginal.mass.any():
            f = part.distribution(x, irregular(*part.marginal.limits(1e-3), _VELOCITIES)[:, None])
            rows += list(np.broadcast_to(f, (_VELOCITIES, len(x))) / (f.max() or 1))
    return np.array(rows)
