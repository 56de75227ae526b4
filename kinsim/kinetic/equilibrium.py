"""Recognise gases that are uniform but for small waves: linear theory needs them so."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kinsim.kinetic.dielectric import Beam, merged
from kinsim.kinetic.initial import InitialState, joint_edges
from kinsim.kinetic.initial_entries import General, Maxwellian
from kinsim.kinetic.schema import Line
from kinsim.kinetic.shape import fit_shape
from kinsim.numerics.arrays import Array
from kinsim.numerics.piecewise import TooRough, resolve

_SAMPLES = 4099  # A prime, so that a high harmonic's overtones do not fold back onto it.
_ROUNDING = 1e-13
_QUADRATURE = 1e-11  # What rounding is to the moments of a `distribution`.
_SMALL = 0.2
_ABOVE_NOISE = 10
_PHASES = 5


class Gas(NamedTuple):
    initial: InitialState
    charge: float = 1.0
    mass: float = 1.0

    @property
    def stiffness(self) -> float:
        """The square of its plasma frequency at density 1."""
        return self.charge**2 / self.mass


class Equilibrium:
    """The mean over x of the gases' initial states, and the waves on it.

    `means` has each entry's mean moments, by gas. `harmonic` is the one perturbed wave of the box,
    if there is just one, and `size` is the relative amplitude of the largest. `noise` is the rms
    of a random ripple, which may lie under that wave.
    """

    def __init__(self, gases: Sequence[Gas], line: Line, noise: float = 0.0) -> None:
        self.gases, self.line = gases, line
        self.is_maxwellian = all(gas.initial.is_maxwellian for gas in gases)
        self.means: list[dict[Maxwellian | General, Beam]] = [{} for _ in gases]
        rounding = _ROUNDING if self.is_maxwellian else _QUADRATURE
        # Each sample of a `distribution` costs an integral in v.
        count = _SAMPLES if self.is_maxwellian else min(max(4 * line.cells, 256) + 1, _SAMPLES)
        self.x, deviations = line.samples(count), [np.zeros(count)]
        for gas, means in zip(gases, self.means, strict=True):
            for part in gas.initial.parts:
                n, drift, temperature = part.moments(self.x)
                if not n.mean() > 0:
                    continue
                flow, heat = (float(np.average(row, weights=n)) for row in (drift, temperature))
                if heat == 0 or len(gases) > 1:
                    # The current of a wave, or rounding, must not pass for unstable streams.
                    flow = float(drift.mean() * (abs(drift.mean()) > rounding * np.ptp(drift)))
                means[part] = Beam(float(n.mean()), flow, heat, is_fluid=heat == 0)
                speed = max(heat**0.5, abs(flow), (gas.stiffness * n.mean()) ** 0.5 / self.k(1))
                deviations += [n / n.mean(), drift / (speed or 1), temperature / (heat or 1)]
        amplitudes = 2 * np.abs(np.fft.rfft(deviations)).max(axis=0) / count
        amplitudes[0] = 0.0
        self.size = float(amplitudes.max())
        least = 100 * rounding + _ABOVE_NOISE * noise
        self.harmonic = (
            _only_harmonic(amplitudes, rounding + 2 * noise, least) if all(self.means) else None
        )
        is_noise = np.linalg.norm(amplitudes) / 3 < noise <= _SMALL / 2
        self.holds = all(self.means) and bool(
            self.harmonic or is_noise or amplitudes.sum() < _SMALL
        )

    def k(self, harmonic: int) -> float:
        return 2 * np.pi * harmonic / self.line.length

    @cached_property
    def beams(self) -> list[Beam]:
        """Each gas's Maxwellians, then its other entries as one. None, if a fit fails."""
        beams = []
        for gas, means in zip(self.gases, self.means, strict=True):
            own = [beam for part, beam in means.items() if isinstance(part, Maxwellian)]
            if len(own) < len(means):
                if not (fitted := self._fitted(gas.initial.generals)):
                    return []
                own.append(fitted)
            beams += [beam._replace(density=gas.stiffness * beam.density) for beam in own]
        return merged(beams)

    def _fitted(self, parts: Sequence[General]) -> Beam | None:
        period = self.line.length / (self.harmonic or 1)
        x = self.line.x[0] + (np.arange(_PHASES) + 0.3) / _PHASES * period

        def mean(_: object, v: Array) -> Array:
            return np.mean(sum(part.distribution(x[:, None, None], v) for part in parts), axis=0)

        try:
            pieces = resolve(mean, joint_edges(parts, x))
            # The first pass may have taken the mass for more than it is, and so been too lenient.
            pieces = resolve(mean, np.append(pieces.points()[:, 0], pieces.points()[-1, -1]))
        except TooRough:
            return None
        masses = pieces.masses()
        if not masses.sum() > 0 or (shape := fit_shape(pieces)) is None:
            return None
        median = pieces.centre[np.searchsorted(np.cumsum(masses), masses.sum() / 2)]
        return Beam(float(masses.sum()), median, shape.width**2, shape)


def _only_harmonic(amplitudes: Array, floor: float, least: float) -> int | None:
    """Its overtones may be present at second order, as in exp(alpha cos kx)."""
    harmonic = int(amplitudes.argmax())
    size = amplitudes[harmonic]
    if not least < size < 1 + 1e-9 or harmonic > amplitudes.size // 4:
        return None
    allowed = np.full(amplitudes.size, floor + 1e-3 * size)
    allowed[::harmonic] += size * min(size, 0.15)
    allowed[harmonic] = np.inf
    return harmonic if (amplitudes <= allowed).all() else None
