"""f_t + v f_x + a(x, t) f_v = collisions, by Strang splitting.

A step is half a kick, a whole flight along x, and half a kick. Collisions commute with a kick and
go with it. Adjacent halves are merged, so the stored f has just landed and still owes the closing
half. That half changes no density, so the caller can find the acceleration a from `density`.
What else is reported includes the owed half, and belongs to the end of the step.

A caller may instead make each step of the stages in `splitting`, after which nothing is owed.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kinsim.errors import RunError
from kinsim.kinetic.phase_grid.collisions import NO_COLLISIONS, CollisionOperator
from kinsim.kinetic.phase_grid.entropy import sum_f_log_f
from kinsim.kinetic.phase_grid.rows import GHOSTS
from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.kinetic.phase_grid.splitting import Stage
from kinsim.kinetic.phase_grid.sweeps import sweep
from kinsim.kinetic.phase_grid.track import NO_SHIFT, Track, kicked_sums, survey
from kinsim.numerics.arrays import Array, aligned_empty

_THIN = 1e-3  # Of the highest density.


class Totals(NamedTuple):
    mass: float
    momentum: float
    kinetic_energy: float


class Distribution:
    """Call `start` or `restore` first. Every `acceleration` is that of the present instant, at
    the cell centres. Only `advance`, `take` and `follow` change the state."""

    def __init__(
        self, space: PhaseSpace, dt: float, collisions: CollisionOperator = NO_COLLISIONS
    ) -> None:
        self.space, self.dt, self.collisions = space, dt, collisions
        self._dv, self._area = space.dv, space.area
        self._drifts = self._drifts_in(dt)
        self._stage_drifts: dict[float, Array] = {}
        # The largest share of the mass that the two outermost velocity cells have held.
        self.edge_share = 0.0
        self.density = np.empty(0)  # until the start

    @staticmethod
    def memory_bytes(x_cells: int, v_cells: int) -> int:
        """Two buffers, a snapshot with its temporaries, and a batch of the initial sampling."""
        return 8 * (6 * x_cells * (v_cells + 16) + 1024 * v_cells)

    def start(self, f: Array) -> None:
        """Begin with a non-negative f, given by (x, v)."""
        w = self.space.v / self._dv
        sums = np.array([(f * w**power).sum(axis=1) for power in range(3)])
        self.restore({"f": f.T, "sums": sums, "scalars": np.array([0.0, f.max(), 0.0])})

    @property
    def rows(self) -> Array:
        """The stored f by (v, x), which still owes its half kick. The caller must not change it."""
        return self._f[GHOSTS:-GHOSTS]

    def state(self) -> dict[str, Array]:
        scalars = np.array([self._owed, self._peak, self.edge_share])
        return {"f": self.rows, "sums": self._sums, "scalars": scalars}

    def restore(self, state: Mapping[str, Array]) -> None:
        self._f, self._spare = _buffer(*state["f"].shape), _buffer(*state["f"].shape)
        self._f[GHOSTS:-GHOSTS] = state["f"]
        self._sums = np.array(state["sums"], order="C")
        self.density = self._sums[0] * self._dv
        self._owed, self._peak, self.edge_share = state["scalars"].tolist()

    def advance(self, acceleration: Array) -> None:
        """Take one step. Raises RunError if the acceleration is not finite."""
        duration = self._owed + self.dt / 2
        if self.collisions.frequency:
            self._peak = self._collide(self._f, duration)
        self._move(acceleration, duration / self._dv, self._drifts)
        self._owed = self.dt / 2
        self._land(acceleration)

    def take(self, stage: Stage, acceleration: Array) -> None:
        """As `advance`, for one stage of a step without collisions or open walls."""
        if stage.flight not in self._stage_drifts:
            self._stage_drifts[stage.flight] = self._drifts_in(stage.flight * self.dt)
        felt, drifts = acceleration if stage.kick else NO_SHIFT, self._stage_drifts[stage.flight]
        self._move(felt, stage.kick * self.dt / self._dv, drifts)
        self._land(acceleration)

    def track(self, stages: tuple[Stage, ...]) -> Track:
        """For a kernel that takes all further steps, without collisions or walls."""
        drifts = np.array([self._drifts_in(stage.flight * self.dt) for stage in stages])
        numbers = np.array([self._owed, self.edge_share])
        arrays = self._f, self._spare, self._sums, self.density, drifts, numbers
        return Track(*arrays, self._dv, self.space.walls, self._ceiling(self._peak))

    def follow(self, track: Track, sweeps: int) -> None:
        """Take over what that kernel has left, after so many sweeps in all."""
        self._owed, self.edge_share = track.numbers.tolist()
        self._f, self._spare = (track.odd, track.even) if sweeps % 2 else (track.even, track.odd)

    def totals(self, acceleration: Array) -> Totals:
        """The integrals of f, v f and v² f / 2. They cost no pass over the cells."""
        return self.integrals(*kicked_sums(self._sums, acceleration, self._owed / self._dv))

    def integrals(self, s0: Any, s1: Any, s2: Any) -> Totals:
        """The same from `kicked_sums`, or from arrays of them."""
        return Totals(
            s0 * self._area, s1 * self._area * self._dv, s2 * self._area * self._dv**2 / 2
        )

    def flow(self, acceleration: Array) -> tuple[Array, Array]:
        """The mean velocity and the temperature at each x, also without a pass over the cells."""
        count, first, second = self._sums
        divisor = np.where(count > 0, count, np.inf)
        mean, kick = first / divisor, self._owed * acceleration * (count > 0)
        return self._dv * mean + kick, self._dv**2 * (second / divisor - mean * mean)

    def filament_rate(self, density: Array, temperature: Array) -> float:
        """How fast collisions erase the finest ripples along v, where this gas is coldest."""
        coldest = temperature[density > _THIN * density.max()].min(initial=self.space.grid.v_max**2)
        return self.collisions.filament_rate(float(coldest) / self._dv**2)

    def entropy(self) -> float:
        """−∫ f log f. It is taken before the owed half step, which without collisions keeps it."""
        return -sum_f_log_f(self.rows) * self._area

    def values(self, acceleration: Array) -> Array:
        """A copy of f, by (x, v)."""
        f = self._f
        if self._owed:
            f = f.copy() if self.collisions.frequency else f
            ceiling = self._ceiling(self._collide(f, self._owed))
            scale = self._owed / self._dv
            sweep(f, self._spare, acceleration, NO_SHIFT, self.space.walls, ceiling, None, scale)
            f = self._spare
        return f[GHOSTS:-GHOSTS].T.copy()

    def _drifts_in(self, duration: float) -> Array:
        line = self.space.line
        return np.fmod(self.space.v * (duration / line.dx), 2 * line.cells)

    def _land(self, acceleration: Array) -> None:
        self.density = np.empty(len(acceleration))
        edge, total, finite = survey(self._f, self._sums, self._dv, acceleration, self.density)
        if not finite:
            raise RunError("the acceleration is not finite")
        self.edge_share = max(self.edge_share, self._share(edge, total))

    def _move(self, acceleration: Array, scale: float, drifts: Array) -> None:
        """The kick is `scale` × `acceleration` cells."""
        f, spare, ceiling = self._f, self._spare, self._ceiling(self._peak)
        if self.space.walls and len(acceleration):
            sweep(f, spare, acceleration, NO_SHIFT, True, ceiling, None, scale)
            self._sums = sweep(spare, f, NO_SHIFT, drifts, True, ceiling)
        else:
            self._sums = sweep(
                f, spare, acceleration, drifts, self.space.walls, ceiling, None, scale
            )
            self._f, self._spare = spare, f

    def _share(self, edge: float, total: float) -> float:
        return edge / total

    def _collide(self, f: Array, duration: float) -> float:
        """Collide f in place, and return the upper limiter's bound, which collisions may raise."""
        if not self.collisions.frequency:
            return self._peak
        self.collisions.apply(f, self._sums, duration)
        return max(self._peak, float(f.max())) if self.space.grid.upper_limiter else self._peak

    def _ceiling(self, peak: float) -> float | None:
        if self.space.grid.scheme == "lagrange5":
            return None
        return peak if self.space.grid.upper_limiter else math.inf


def _buffer(rows: int, columns: int) -> Array:
    """Zeros, with ghost rows."""
    buffer = aligned_empty(rows + 2 * GHOSTS, columns)
    buffer.fill(0.0)
    return buffer


def local_moments(f: Array, space: PhaseSpace) -> tuple[Array, Array, Array]:
    """Density, mean velocity and temperature of f by (x, v). In a vacuum all are zero."""
    total = f.sum(axis=1)
    divisor = np.where(total > 0, total, 1.0)
    velocity = np.einsum("xv,v->x", f, space.v) / divisor
    relative = space.v - velocity[:, None]
    return total * space.dv, velocity, np.einsum("xv,xv,xv->x", f, relative, relative) / divisor
