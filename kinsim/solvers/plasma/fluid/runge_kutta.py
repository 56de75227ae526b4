"""Substeps by the third-order Runge-Kutta method of Shu and Osher, which keeps ρ and p positive."""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from kinsim.errors import RunError
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.applied import AppliedField
from kinsim.solvers.plasma.fluid.fluxes import GHOSTS, weno_fluxes
from kinsim.solvers.plasma.fluid.stage import (
    Gas,
    extremes,
    fill_ghosts,
    keep_entropy,
    lower_order,
    total_field,
    update,
)
from kinsim.solvers.plasma.fluid.walls import lean_ghosts, seal
from kinsim.solvers.plasma.moments import primitive
from kinsim.solvers.plasma.schema import PlasmaCase

MAX_SUBSTEPS = 100_000
# The phase of a plasma oscillation per substep, at cfl = 1. The method damps by phase³/24 a
# radian, which at the default cfl is 5e-6.
_PHASE = 0.1
_STAGES = ((0.0, 1.0), (1.0, 1 / 4), (1 / 2, 2 / 3))  # Each one's time and share.
_NODES, _WEIGHTS = leggauss(3)
_MEAN_AND_RISE = np.array([_WEIGHTS / 2, 3 * _WEIGHTS * _NODES])


def _mean_and_rise(values: Array) -> Array:
    """A field's mean in each cell, and its change across the cell, from its Gauss points."""
    return np.einsum("rn,nc->rc", _MEAN_AND_RISE, values)


class RungeKutta:
    """Holds the cell `averages`, and moves them on in time."""

    def __init__(self, case: PlasmaCase, averages: Array, background: float) -> None:
        domain, count = case.domain, case.domain.cells
        self.case, self.weno = case, case.fluid.scheme == "weno5"
        self.gas = Gas(
            domain.adiabatic_index, domain.dx, domain.walls, case.field.enabled, float(background)
        )
        self._u, *self._stages = np.empty((4, 3, count + 2 * GHOSTS))
        self.load(averages)
        # The true flow never falls below its least initial entropy, so half of that is an error.
        density, _, temperature = primitive(averages, domain.velocity_dimensions)
        self._least_entropy = float((temperature / density ** (self.gas.gamma - 1)).min()) / 2
        self._flux, self._sides = np.empty((3, count + 1)), np.empty((4, count + 1))
        self._field, self._bad = np.empty((2, count)), np.zeros(count, bool)
        field, points = case.external.field, domain.centres + domain.dx / 2 * _NODES[:, None]
        self._applied = AppliedField(field, points, _mean_and_rise) if field else None
        self._no_field = np.zeros((2, count))

    @property
    def averages(self) -> Array:
        return self._u[:, GHOSTS:-GHOSTS]

    def load(self, averages: Array) -> None:
        self.averages[:] = averages
        fill_ghosts(self._u, self.gas.walls)

    def longest_substep(self) -> float:
        speed, density = extremes(self._u, self.gas.gamma)
        frequency = math.sqrt(density) if self.gas.charged else 0.0
        return self.case.fluid.cfl / max(speed / self.gas.dx, frequency / _PHASE)

    def advance(self, t: float, dt: float) -> None:
        remaining, limit = dt, math.inf
        for _ in range(2 * MAX_SUBSTEPS):
            longest = min(self.longest_substep(), limit)
            if not longest * MAX_SUBSTEPS > dt:
                break
            count = math.ceil(remaining / longest)
            h = remaining / count
            if not self._substep(t + (dt - remaining), h):
                limit = h / 2
            elif count == 1:
                return
            else:
                remaining, limit = remaining - h, 1.1 * limit
        raise RunError(self._failure(t + (dt - remaining), limited=longest == limit))

    def _substep(self, t: float, h: float) -> bool:
        """Whether it succeeded. If not, the cells are as they were."""
        u = self._u
        for (delay, share), out in zip(_STAGES, self._stages, strict=True):
            if not self._stage(u, share, t + delay * h, h, out):
                return False
            u = out
        # A strong field can speed the gas up within the substep, past the stable Courant number.
        if extremes(u, self.gas.gamma)[0] * h > 1.5 * self.case.fluid.cfl * self.gas.dx:
            return False
        if self.gas.charged:
            keep_entropy(u, self.gas.gamma, self._least_entropy)
        self._u, self._stages[-1] = u, self._u
        return True

    def _stage(self, u: Array, share: float, t: float, h: float, out: Array) -> bool:
        gas, flux, sides, bad = self.gas, self._flux, self._sides, self._bad
        external = self._applied.at(t) if self._applied else self._no_field
        low = None if self.weno else np.ones_like(bad)
        if self.weno:
            self._high_order_fluxes(u, external)
        while True:
            if low is not None:
                lower_order(u, gas, low, flux, sides)
            total_field(u, gas, sides, external, self._field)
            if not update(self._u, u, share, h, gas, flux, sides, self._field, out, bad):
                fill_ghosts(out, gas.walls)
                return True
            if low is not None and (bad & low).any():
                return False
            low = bad.copy() if low is None else low | bad

    def _high_order_fluxes(self, u: Array, external: Array) -> None:
        gas = self.gas
        pressed = gas.walls and (gas.charged or self._applied is not None)
        if pressed:
            lean_ghosts(u, gas, external)
        weno_fluxes(u, gas.gamma, gas.dx if gas.charged else 0.0, self._flux, self._sides)
        if pressed:
            seal(self._flux)
            fill_ghosts(u, gas.walls)

    def _failure(self, t: float, limited: bool) -> str:
        if limited:
            place = self.case.domain.centres[self._bad.argmax()]
            near = f" near x = {place:.6g}" if self._bad.any() else ""
            return (
                f"the fluid is too cold or too thin for the force on it{near} at t = {t:.6g}, and "
                "no substep keeps it physical; raise its temperature or density, or shorten "
                "time.step"
            )
        return (
            f"time.step: at t = {t:.6g} the fluid is so fast or dense that a step needs over "
            f"{MAX_SUBSTEPS} substeps; shorten it, or raise the density of any near-vacuum"
        )
