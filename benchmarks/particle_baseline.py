"""The particle step in plain vectorised NumPy: bincount, FFT and indexing.

It is the method of `plasma-particles`, so the answers agree to rounding. It finds each particle's
nodes and weights once a step, for both deposit and gather.
"""

import numpy as np

from benchmarks.runs import Series
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.particles.loading import load_particles
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.plasma.schema import PlasmaCase


class NumpyParticles(Series):
    """Linear or cubic particles, with the series of each step in `rows`."""

    def __init__(self, case: PlasmaCase) -> None:
        domain, particles = case.domain, case.particles
        initial = InitialState(case.initial, domain.x)
        x, self.v = load_particles(initial, particles.count, particles.loading, case.seed)
        self.x = x - domain.x[0]
        self.domain, self.dt, self.cubic = domain, case.time.dt, particles.shape == "cubic"
        self.weight = initial.mass / particles.count
        k = 2 * np.pi * np.fft.rfftfreq(domain.cells, domain.dx)
        smoothing = np.sinc(k * domain.dx / (2 * np.pi)) ** (4 if self.cubic else 2)
        self.sharpening = (1 - np.sin(k * domain.dx / 2) ** 8) / smoothing
        self.antiderivative = np.append(0, -1j / k[1:])
        self.rows: list[dict[str, float]] = []
        self.step()

    def stencil(self) -> list[tuple[Indices, Array]]:
        """Indices into a grid that is padded by one node on the left and three on the right."""
        place = self.x / self.domain.dx
        cell = place.astype(np.intp)
        s = place - cell
        r = 1 - s
        if not self.cubic:
            return [(cell + 1, r), (cell + 2, s)]
        s2, r2 = s * s, r * r
        weights = r2 * r / 6, 2 / 3 + s2 * (s / 2 - 1), 2 / 3 + r2 * (r / 2 - 1), s2 * s / 6
        return [(cell + j, weight) for j, weight in enumerate(weights)]

    def step(self) -> None:
        cells, dx = self.domain.cells, self.domain.dx
        stencil, node = self.stencil(), np.arange(-1, cells + 3) % cells
        padded = sum(np.bincount(index, weight, cells + 4) for index, weight in stencil)
        density = np.bincount(node, padded) * self.weight / dx
        modes = np.fft.rfft(density) * self.antiderivative * self.sharpening
        self.field = field = np.fft.irfft(modes, cells)
        half_kick = np.fft.irfft(modes * self.sharpening, cells)[node] * self.dt / 2
        kick = sum(half_kick[index] * weight for index, weight in stencil)
        if self.rows:
            self.v += kick
        self.momentum = self.weight * self.v.sum()  # Only rounding, so it is not compared.
        self.rows.append(
            {
                "field_norm": float(np.sqrt(dx * field @ field)),
                "kinetic_energy": self.weight * float(self.v @ self.v) / 2,
            }
        )
        self.v += kick
        self.x += self.dt * self.v
        self.x %= self.domain.length
