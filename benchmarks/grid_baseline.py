"""Vlasov-Poisson by Fourier split steps in SciPy, as one would write it in an afternoon."""

import numpy as np
from scipy import fft

from benchmarks.runs import Series
from kinsim.kinetic.initial import InitialState
from kinsim.solvers.plasma.schema import PlasmaCase


class FourierSplitting(Series):
    """Half kicks are merged, as in `plasma-grid`, and the flight's phases are computed once."""

    def __init__(self, case: PlasmaCase) -> None:
        assert case.grid is not None
        domain, grid = case.domain, case.grid
        self.dt, self.dx, self.dv = case.time.dt, domain.dx, 2 * grid.v_max / grid.v_cells
        self.v = -grid.v_max + self.dv * (np.arange(grid.v_cells) + 0.5)
        self.f = InitialState(case.initial, domain.x).distribution(domain.centres[:, None], self.v)
        self.k = 2 * np.pi * fft.rfftfreq(domain.cells, self.dx)
        self.eta = 2 * np.pi * fft.rfftfreq(grid.v_cells, self.dv)
        self.flight = np.exp(-1j * self.dt * np.outer(self.k, self.v))
        self.owed = 0.0
        self.rows: list[dict[str, float]] = []
        self._measure()

    def step(self) -> None:
        kick = np.exp(-1j * np.outer((self.owed + self.dt / 2) * self.field, self.eta))
        f = fft.irfft(fft.rfft(self.f, axis=1) * kick, len(self.v), axis=1)
        self.f = fft.irfft(fft.rfft(f, axis=0) * self.flight, len(f), axis=0)
        self.owed = self.dt / 2
        self._measure()

    def _measure(self) -> None:
        density, current, energy = (self.f @ self.v**power * self.dv for power in range(3))
        modes = fft.rfft(density)
        self.field = fft.irfft(np.append(0, modes[1:] / (1j * self.k[1:])), len(density))
        kick = self.owed * self.field
        kinetic = (energy + kick * (2 * current + kick * density)).sum() * self.dx / 2
        norm = np.sqrt(np.square(self.field).sum() * self.dx)
        self.rows.append({"field_norm": norm, "kinetic_energy": kinetic})
