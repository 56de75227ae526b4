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
from kinsim.solvers.plasma.fluid.fluxes import GHOSTS, Triple, column, pressure
from kinsim.solvers.plasma.inflow import Inflow


class OpenEnd:
    """`side` is 0 at the left. The gas `beyond` is joined by the inflows, or if None is a copy."""

    def __init__(
        self, side: int, gamma: float, beyond: Array | None, inflows: Sequence[Inflow] = ()
    ) -> None:
        self.side, self.copies, self._gamma = side, beyond is None, gamma
        self._beyond, self._inflows = beyond, inflows
        self._varies = any(inflow.varies for inflow in inflows)
        self._time, self._outside, self._flux = 0.0, self._outside_at(0.0), np.zeros(3)

    def fill_ghosts(self, u: Array, t: float) -> None:
        if self.copies:
            _copy(u, self.side)
            return
        if self._varies and t != self._time:
            self._time, self._outside = t, self._outside_at(t)
        _meet(u, self.side, self._outside, self._gamma, self._flux)

    def set_flux(self, flux: Array) -> None:
        """For the cells of the last `fill_ghosts`."""
        if not self.copies:
            flux[:, -self.side] = self._flux

    def _outside_at(self, t: float) -> Array:
        total = np.zeros(3)
        for n, drift, variance in (inflow.at(t) for inflow in self._inflows):
            total += n, n * drift, n * (drift**2 / 2 + variance / (self._gamma - 1))
        return total if self._beyond is None or total[0] > self._beyond[0] else self._beyond


@kernel
def _copy(u: Array, side: int) -> None:
    inside, outward = (u.shape[1] - GHOSTS - 1, 1) if side else (GHOSTS, -1)
    for layer in range(1, GHOSTS + 1):
        for row in range(3):
            u[row, inside + outward * layer] = u[row, inside]


@kernel
def _meet(u: Array, side: int, outside: Array, gamma: float, flux: Array) -> None:
    """Give the ghosts the state at the end face, and `flux` its flux."""
    inside, outward = (u.shape[1] - GHOSTS - 1, 1) if side else (GHOSTS, -1)
    near, far = column(u, inside), (outside[0], outside[1], outside[2])
    n, v, p = _at_face(
        (near[0], outward * near[1] / near[0], pressure(near, gamma)),
        (far[0], outward * far[1] / far[0], pressure(far, gamma)),
        gamma,
    )
    v *= outward
    ghost = n, n * v, n * v * v / 2 + p / (gamma - 1)
    flux[0], flux[1], flux[2] = n * v, n * v * v + p, (ghost[2] + p) * v
    if not p > 1e-14 * ghost[2]:  # The edge of a vacuum is no state to reconstruct from.
        ghost = near
    for layer in range(1, GHOSTS + 1):
        for row in range(3):
            u[row, inside + outward * layer] = ghost[row]


@inner_kernel
def _at_face(left: Triple, beyond: Triple, gamma: float) -> Triple:
    """`Riemann.sample` at x / t = 0, quick enough for every stage. States are ρ, U and p."""
    right = beyond[0], -beyond[1], beyond[2]  # Mirrored, its wave is a left one too.
    p, cl, cr = 0.0, _sound(left, gamma), _sound(right, gamma)
    closing, power = left[1] + right[1], (gamma - 1) / (2 * gamma)
    room = cl + cr + (gamma - 1) / 2 * closing
    if room > 0:
        # Newton's method, from the pressure between two rarefactions.
        p = (room / (cl / left[2] ** power + cr / right[2] ** power)) ** (1 / power)
        p = min(p, left[2] + right[2] + gamma * (left[0] + right[0]) * closing**2)
        for _ in range(100 if p > 0 else 0):
            (a, da), (b, db) = _loss(left, p, gamma), _loss(right, p, gamma)
            change = (closing - a - b) / (da + db)
            p = max(p + change, p / 10)
            if abs(change) < 1e-8 * p:
                break
    if left[1] > _loss(left, p, gamma)[0]:
        return _in_wave(left, p, gamma)
    n, v, p = _in_wave(right, p, gamma)
    return n, -v, p


@inner_kernel
def _sound(side: Triple, gamma: float) -> float:
    return math.sqrt(gamma * side[2] / side[0])


@inner_kernel
def _loss(side: Triple, p: float, gamma: float) -> tuple[float, float]:
    """The velocity that a left wave takes in bringing `side` to the pressure p, and its slope."""
    if p > side[2]:
        mean = ((gamma + 1) * p + (gamma - 1) * side[2]) / 2
        root = 1 / (math.sqrt(side[0]) * math.sqrt(mean))
        return (p - side[2]) * root, root * (1 - (gamma + 1) * (p - side[2]) / (4 * mean))
    sound = _sound(side, gamma)
    behind = sound * (p / side[2]) ** ((gamma - 1) / (2 * gamma))
    return 2 * (behind - sound) / (gamma - 1), behind / (gamma * p)


@inner_kernel
def _in_wave(side: Triple, p: float, gamma: float) -> Triple:
    """The state at the face, if that lies left of the contact."""
    n, v, ratio, sound = side[0], side[1], p / side[2], _sound(side, gamma)
    if v >= sound * math.sqrt(((gamma + 1) * max(ratio, 1.0) + gamma - 1) / (2 * gamma)):
        return side
    if ratio > 1:
        n *= ((gamma + 1) * ratio + gamma - 1) / ((gamma - 1) * ratio + gamma + 1)
    else:
        sonic = max((2 + (gamma - 1) * v / sound) / (gamma + 1), 0.0)
        ratio = max(ratio, sonic ** (2 * gamma / (gamma - 1)))
        n, p = n * ratio ** (1 / gamma), side[2] * ratio
    return n, v - _loss(side, p, gamma)[0], p
