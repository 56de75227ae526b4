"""The cells of phase space."""

from dataclasses import dataclass

import numpy as np

from kinsim.kinetic.schema import Line, VelocityGrid
from kinsim.numerics.arrays import Array


@dataclass(frozen=True)
class PhaseSpace:
    """A line, periodic or between reflecting walls, times the velocities of `grid`."""

    line: Line
    grid: VelocityGrid
    walls: bool = False

    @property
    def dv(self) -> float:
        return 2 * self.grid.v_max / self.grid.v_cells

    @property
    def v(self) -> Array:
        """The centres, symmetric about zero to the last bit."""
        return self.dv * (np.arange(self.grid.v_cells, dtype=float) - (self.grid.v_cells - 1) / 2)

    @property
    def area(self) -> float:
        return self.line.dx * self.dv
