"""A species' `[[inflow]]` entries on its velocity cells.

Each Maxwellian is taken at the centres, and scaled so that its flux on the cells is the exact one.
Two Gauss points in each step give its mean and its rise.
"""

import math
from collections.abc import Sequence

import numpy as np

from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.inflow import Inflow, mean_inward_speed

BATCH = 32  # Steps that are found together, which spreads the cost of calling NumPy.
_GAUSS_POINTS = 0.5 + np.array([[-0.5], [0.5]]) / math.sqrt(3)
_NEGLIGIBLE_EXPONENT = -230.0


class Inlet:
    def __init__(self, inflows: Sequence[Inflow], space: PhaseSpace, dt: float, steps: int) -> None:
        self._space, self._dt, self._steps = space, dt, steps
        self._varying = [inflow for inflow in inflows if inflow.varies]
        self._steady = np.zeros((3, space.grid.v_cells))
        for inflow in inflows:
            if not inflow.varies:
                rows, f, slope = self._on_cells(inflow, inflow.history)
                self._steady[::2, rows] += np.concatenate([f, slope])
        self._first, self._batch = -1, self._steady[None]

    def during(self, step: int) -> Array:
        """`OpenDistribution.outside`, for the step that begins at `step`."""
        if not self._varying:
            return self._steady
        if (first := step - step % BATCH) != self._first:
            self._first, self._batch = first, self._from(first)
        return self._batch[step - first, :]

    def _from(self, first: int) -> Array:
        # A caller may step on past the end, but a formula need not hold there.
        steps = np.minimum(first + np.arange(BATCH), self._steps - 1)
        batch = np.tile(self._steady, (BATCH, 1, 1))
        for inflow in self._varying:
            moments = inflow.over(self._dt * (steps + _GAUSS_POINTS).ravel())
            rows, f, slope = self._on_cells(inflow, moments)
            batch[:, 0, rows] += (f[:BATCH] + f[BATCH:]) / 2
            batch[:, 1, rows] += (f[BATCH:] - f[:BATCH]) * math.sqrt(3)
            batch[:, 2, rows] += (slope[:BATCH] + slope[BATCH:]) / 2
        return batch

    def _on_cells(self, inflow: Inflow, moments: Array) -> tuple[slice, Array, Array]:
        """The rows that point inward, and by (time, row) f and its derivative in v."""
        half, dv = self._space.grid.v_cells // 2, self._space.dv
        rows = slice(half, None) if inflow.inward > 0 else slice(half)
        v = self._space.v[rows]
        flux = [n * mean_inward_speed(inflow.inward * u, s) for n, u, s in moments.T.tolist()]
        if (moments[1:] == moments[1:, :1]).all():  # One shape serves for all times.
            moments = moments[:, :1]
        # A beam any colder would jump from cell to cell, and miss its drift.
        drift, variance = moments[1, :, None], np.maximum(moments[2, :, None], dv * dv / 4)
        log_slope = (drift - v) / variance
        exponent = log_slope * (v - drift) / 2
        f = np.exp(np.maximum(exponent - exponent.max(axis=1, keepdims=True), _NEGLIGIBLE_EXPONENT))
        f = f * (flux / (np.einsum("tv,v->t", f, np.abs(v)) * dv))[:, None]
        return rows, f, f * log_slope
