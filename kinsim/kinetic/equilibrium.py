"""Recognise a gas that is uniform but for small waves: linear theory needs one."""

from functools import cached_property

import numpy as np

from kinsim.kinetic.dielectric import Beam
from kinsim.kinetic.initial import InitialState, joint_edges
from kinsim.kinetic.initial_entries import Maxwellian
from kinsim.kinetic.schema import Line
from kinsim.kinetic.shape import fit_shape
from kinsim.numerics.arrays import Array
from kinsim.numerics.piecewise import TooRough, resolve

_SAMPLES = 4099  # A prime, so that a high harmonic's overtones do not fold back onto it.
_ROUNDING = 1e-13
_QUADRATURE = 1e-11  # What rounding is to the moments of a `distribution`.
_SMALL = 0.2
_PHASES = 5


class Equilibrium:
    """The mean of the initial state over x, and the waves on it.

    `means` has each entry's mean moments. `harmonic` is the one perturbed wave of the box, if there
    is just one, and `size` is the relative amplitude of the largest.
    """

    def __init__(self, initial: InitialState, line: Line) -> None:
        self._initial, self.line = initial, line
        self.means: list[Beam] = []
        self._maxwellians: list[Beam] = []
        # Each sample of a `distribution` costs an integral in v.
        count = _SAMPLES if initial.is_maxwellian else min(max(4 * line.cells, 256) + 1, _SAMPLES)
        x, deviations = line.samples(count), [np.zeros(count)]
        for part in initial.parts:
            n, drift, temperature = part.moments(x)
            if not n.mean() > 0:
                continue
            flow, heat = (float(np.average(row, weights=n)) for row in (drift, temperature))
            beam = Beam(float(n.mean()), flow, heat)
            self.means.append(beam)
            if isinstance(part, Maxwellian):
                self._maxwellians.append(beam)
            speed = max(beam.temperature**0.5, abs(beam.drift), beam.density**0.5 / self.k(1))
            deviations += [n / beam.density, drift / speed, temperature / beam.temperature]
        amplitudes = 2 * np.abs(np.fft.rfft(deviations)).max(axis=0) / count
        amplitudes[0] = 0.0
        self.size = float(amplitudes.max())
        rounding = _ROUNDING if initial.is_maxwellian else _QUADRATURE
        self.harmonic = _only_harmonic(amplitudes, rounding) if self.means else None
        self.holds = bool(self.means) and (self.harmonic is not None or amplitudes.sum() < _SMALL)

    def k(self, harmonic: int) -> float:
        return 2 * np.pi * harmonic / self.line.length

    @cached_property
    def beams(self) -> list[Beam]:
        """The Maxwellian entries, then all others as one. There are none if it cannot be fitted."""
        if len(self._maxwellians) == len(self.means):
            return self.means
        parts, start = self._initial.generals, self.line.x[0]
        x = start + (np.arange(_PHASES) + 0.3) / _PHASES * self.line.length / (self.harmonic or 1)

        def mean(_: object, v: Array) -> Array:
            return np.mean(sum(part.distribution(x[:, None, None], v) for part in parts), axis=0)

        try:
            pieces = resolve(mean, joint_edges(parts, x))
            # The first pass may have taken the mass for more than it is, and so been too lenient.
            pieces = resolve(mean, np.append(pieces.points()[:, 0], pieces.points()[-1, -1]))
        except TooRough:
            return []
        masses = pieces.masses()
        if not masses.sum() > 0 or (shape := fit_shape(pieces)) is None:
            return []
        median = pieces.centre[np.searchsorted(np.cumsum(masses), masses.sum() / 2)]
        return [*self._maxwellians, Beam(float(masses.sum()), median, shape.width**2, shape)]


def _only_harmonic(amplitudes: Array, rounding: float) -> int | None:
    """Its overtones may be present at second order, as in exp(alpha cos kx)."""
    harmonic = int(amplitudes.argmax())
    size = amplitudes[harmonic]
    if not 100 * rounding < size < 1 + 1e-9 or harmonic > amplitudes.size // 4:
        return None
    allowed = np.full(amplitudes.size, rounding + 1e-3 * size)
    allowed[::harmonic] += size * min(size, 0.15)
    allowed[harmonic] = np.inf
    return harmonic if (amplitudes <= allowed).all() else None
