"""What lies beyond an open end of a fluid, and what crosses that end.

The gas outside is that of `[[inflow]]`. Without one it stays as the end cell began, so waves leave
as into an endless tube. The flux is that of the exact Riemann problem between outside and inside:
an approximate one would stay wrong however fine the cells, since this jump need never smooth out.

A force moves the gas outside too, so that then copies the end cell, unless it began as a vacuum.
A floating wall is a surface, with a vacuum behind it.
"""

import math
from collections.abc import Sequence

import numpy as np

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.fluid.face_state import face_state, sound_speed
from kinsim.solvers.plasma.fluid.fluxes import GHOSTS, Triple, column, pressure
from kinsim.solvers.plasma.inflow import Inflow

_STEEPEST = 0.5  # Of log ρ and log p over a ghost cell.


class OpenEnd:
    """`side` is 0 at the left. The gas `beyond` is joined by the inflows, or if None is a copy."""

    def __init__(
        self, side: int, gamma: float, beyond: Array | None, inflows: Sequence[Inflow] = ()
    ) -> None:
        self.side, self.copies, self._gamma = side, beyond is None, gamma
        self._beyond, self._inflows = beyond, inflows
        self._varies = any(inflow.varies for inflow in inflows)
        self._time, self._outside = 0.0, self._outside_at(0.0)
        self._flux, self._sets_flux = np.zeros(3), False

    def fill_ghosts(self, u: Array, t: float, flat: bool = False) -> None:
        """If `flat`, to first order, which keeps the end cell physical."""
        if self._varies and t != self._time:
            self._time, self._outside = t, self._outside_at(t)
        given = self.side, self._outside, self.copies, flat, self._gamma
        self._sets_flux = _meet(u, *given, self._flux)

    def set_flux(self, flux: Array) -> None:
        """For the cells of the last `fill_ghosts`."""
        if self._sets_flux:
            flux[:, -self.side] = self._flux

    def _outside_at(self, t: float) -> Array:
        total = np.zeros(3)
        for n, drift, variance in (inflow.at(t) for inflow in self._inflows):
            total += n, n * drift, n * (drift**2 / 2 + variance / (self._gamma - 1))
        return total if self._beyond is None or total[0] > self._beyond[0] else self._beyond


@kernel
def _meet(
    u: Array, side: int, outside: Array, copies: bool, flat: bool, gamma: float, flux: Array
) -> bool:
    """Fill the ghosts. Returns whether the outside matters, and then `flux` is that of the face.

    Ghosts follow the slope of the cells. In a cold flow, a kink in U would pass for strong waves.
    """
    inside, outward = (u.shape[1] - GHOSTS - 1, 1) if side else (GHOSTS, -1)
    cell = before = earlier = _outward(column(u, inside), outward, gamma)
    if not flat and u.shape[1] >= 2 * GHOSTS + 3:
        before = _outward(column(u, inside - outward), outward, gamma)
        earlier = _outward(column(u, inside - 2 * outward), outward, gamma)
    last = _step(before, cell)
    step = _continued(_step(earlier, before), last)
    face = near = _moved(cell, step, 0.5)
    if not copies:
        face = face_state(
            near, _outward((outside[0], outside[1], outside[2]), outward, gamma), gamma
        )
    ghost = _moved(cell, step, 1.0)
    escapes = face[0] == near[0] and min(cell[1], ghost[1]) > sound_speed(cell, gamma)
    if escapes:
        for layer in range(1, GHOSTS + 1):
            _put(u, inside + outward * layer, ghost, outward, gamma)
            last, step = step, _continued(last, step)
            ghost = _moved(ghost, step, 1.0)
        return False
    n, v, p = face
    flux[0], flux[1] = outward * n * v, n * v * v + p
    flux[2] = outward * v * (n * v * v / 2 + gamma / (gamma - 1) * p)
    if copies or not p > 1e-14 * n * v * v:  # The edge of a vacuum is no state to build on.
        face = cell
    half = _step(cell, face)
    step = _least(2 * half[0], last[0]), _least(2 * half[1], last[1]), _least(2 * half[2], last[2])
    for layer in range(1, GHOSTS + 1):
        _put(u, inside + outward * layer, _moved(face, step, layer - 0.5), outward, gamma)
    return not copies


@inner_kernel
def _outward(q: Triple, outward: int, gamma: float) -> Triple:
    """ρ, the outward velocity and p."""
    return q[0], outward * q[1] / q[0], pressure(q, gamma)


@inner_kernel
def _put(u: Array, i: int, state: Triple, outward: int, gamma: float) -> None:
    n, v, p = state
    u[0, i], u[1, i] = n, outward * n * v
    u[2, i] = n * v * v / 2 + max(p / (gamma - 1), 1e-14 * n * v * v)


@inner_kernel
def _step(start: Triple, end: Triple) -> Triple:
    """In log ρ, U and log p, so that what it leads to is positive."""
    return math.log(end[0] / start[0]), end[1] - start[1], math.log(end[2] / start[2])


@inner_kernel
def _moved(state: Triple, step: Triple, times: float) -> Triple:
    n = state[0] * math.exp(times * min(max(step[0], -_STEEPEST), _STEEPEST))
    p = state[2] * math.exp(times * min(max(step[2], -_STEEPEST), _STEEPEST))
    return n, state[1] + times * step[1], p


@inner_kernel
def _continued(first: Triple, second: Triple) -> Triple:
    return _next(first[0], second[0]), _next(first[1], second[1]), _next(first[2], second[2])


@inner_kernel
def _next(a: float, b: float) -> float:
    """The third term of a geometric series, but small after a jump, and zero after a turn."""
    return _least(b * b / a, 2 * _least(a, b)) if a * b > 0 else 0.0


@inner_kernel
def _least(a: float, b: float) -> float:
    return math.copysign(min(abs(a), abs(b)), a) if a * b > 0 else 0.0
