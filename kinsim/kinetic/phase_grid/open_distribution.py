"""A distribution between open walls: what reaches one leaves, and a given f enters by it.

A particle that enters at the time s into a step of length dt should be kicked for dt − s, and gets
the closing half. So the flight lets in f(v − a (dt/2 − s), s), taken as linear in s. That keeps
the flux, and the second order in time right up to the wall.
"""

from collections.abc import Mapping

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.kinetic.phase_grid.collisions import CollisionOperator
from kinsim.kinetic.phase_grid.distribution import Distribution
from kinsim.kinetic.phase_grid.open_rows import OpenEnds
from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.kinetic.phase_grid.sweeps import sweep
from kinsim.kinetic.phase_grid.track import NO_SHIFT
from kinsim.numerics.arrays import Array


class OpenDistribution(Distribution):
    """The number of velocity cells is even, so that each row enters by one wall.

    Before a step the caller sets `outside`, by (kind, v): the mean over the step of the f that
    enters, its rise over the step, and its derivative in v. Each step adds what has left, less what
    has entered, to `number` and to `energy` (of unit masses), which are by wall.
    """

    def __init__(
        self,
        space: PhaseSpace,
        dt: float,
        collisions: CollisionOperator,
        absorbing: tuple[bool, bool],
        number: Array,
        energy: Array,
    ) -> None:
        super().__init__(space, dt, collisions)
        self.outside = np.zeros((3, space.grid.v_cells))
        self._number, self._energy, self._v = number, energy, space.v
        self._drifts = space.v * (dt / space.line.dx)
        mean, rise, left = np.zeros((3, space.grid.v_cells))
        self._ends = OpenEnds(mean, rise, left, absorbing[0] - absorbing[1])
        self._fullest = 0.0

    def state(self) -> dict[str, Array]:
        return super().state() | {"fullest": np.array([self._fullest])}

    def restore(self, state: Mapping[str, Array]) -> None:
        super().restore(state)
        self._fullest = float(state.get("fullest", [0.0])[0])

    def _move(self, acceleration: Array, scale: float, drifts: Array) -> None:
        mean, rise, left, mirror = ends = self._ends
        self._peak = max(self._peak, _let_in(self.outside, acceleration, self.dt, mean, rise))
        f, spare, ceiling = self._f, self._spare, self._ceiling(self._peak)
        if mirror:
            sweep(f, spare, acceleration, NO_SHIFT, True, ceiling, None, scale)
            self._sums = sweep(spare, f, NO_SHIFT, drifts, True, ceiling, ends)
        else:
            self._sums = sweep(f, spare, acceleration, drifts, False, ceiling, ends, scale)
            self._f, self._spare = spare, f
        _count(mean, left, drifts, self._v, self._area, self._number, self._energy)

    def _share(self, edge: float, total: float) -> float:
        """Of the most that there has been, since the last of a gas that drains does not matter."""
        self._fullest = max(self._fullest, total)
        return edge / self._fullest if self._fullest else 0.0


@kernel
def _let_in(outside: Array, acceleration: Array, dt: float, mean: Array, rise: Array) -> float:
    """Fill `mean` and `rise` so that nothing negative enters, and return the largest f."""
    peak = 0.0
    for j in range(len(mean)):
        kick = dt * (acceleration[0] if 2 * j >= len(mean) else acceleration[-1])
        mean[j] = outside[0, j]
        rise[j] = min(max(outside[1, j] + kick * outside[2, j], -2 * mean[j]), 2 * mean[j])
        peak = max(peak, mean[j] + abs(rise[j]) / 2)
    return peak


@kernel
def _count(
    mean: Array, left: Array, drifts: Array, v: Array, area: float, number: Array, energy: Array
) -> None:
    half = len(v) // 2
    for wall in range(2):
        count = squares = 0.0
        for j in range(wall * half, (wall + 1) * half):
            net = left[j] - mean[len(v) - 1 - j] * abs(drifts[j])
            count += net
            squares += net * v[j] * v[j]
        number[wall] += count * area
        energy[wall] += squares * area / 2
