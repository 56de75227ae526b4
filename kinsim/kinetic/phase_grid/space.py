"""The cells of phase space."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinsim.kinetic.schema import Line, VelocityGrid
from kinsim.numerics.arrays import Array
from kinsim.numerics.grid_axis import GridAxis
from kinsim.numerics.grid_interpolant import GridInterpolant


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

    @cached_property
    def in_x(self) -> GridInterpolant:
        return GridInterpolant(self.line.axis(periodic=not self.walls))

    @cached_property
    def in_x_and_v(self) -> GridInterpolant:
        v = GridAxis("v", self.v, (-self.grid.v_max, self.grid.v_max), order=7)
        return GridInterpolant(*self.in_x.axes, v)
