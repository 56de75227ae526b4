"""One species' cells at each stage of a substep, with their fluxes and what has left them."""

import math

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.fluid.fluxes import GHOSTS
from kinsim.solvers.plasma.fluid.stage import (
    Flags,
    GasConstants,
    extremes,
    fill_ghosts,
    keep_entropy,
    lower_order,
    staggered,
    update,
)
from kinsim.solvers.plasma.fluid.start import Start
from kinsim.solvers.plasma.fluid.walls import lean_ghosts, seal
from kinsim.solvers.plasma.fluid.weno import weno_fluxes
from kinsim.solvers.plasma.schema import PlasmaCase


class Fluid:
    """`u[0]` is the present state, and stage k makes `u[k + 1]` from `u[k]`. `u[3]` is `u[1]`.

    `crossed` has, by stage, the number and the energy that have left through each end.
    """

    def __init__(self, case: PlasmaCase, start: Start, gas: GasConstants) -> None:
        count, species = case.domain.cells, start.species
        self.name, self.charge, self.gas = species.name, species.charge, gas
        self.mobility = species.charge / species.mass
        first, second, third = (staggered(3, count + 2 * GHOSTS, place) for place in range(3))
        self.u, self.crossed = [first, second, third, second], np.zeros((4, 2, 2))
        self.flux, self.sides = staggered(3, count + 1, 3), staggered(4, count + 1, 4)
        self.bad = self._none_bad = np.zeros(count, bool)
        self.ends = start.open_ends()
        self._is_open = np.array(case.absorbing)
        self._closed = not case.absorbing[0], not case.absorbing[1]
        self._least_entropy, self._weno = start.least_entropy, case.fluid.scheme == "weno5"
        self._reach = gas.dx * math.sqrt(self.charge * self.mobility) if gas.charged else 0.0
        self._low: Flags | None = None
        self._extremes: tuple[float, float, float] | None = None  # of the present state
        self._reached = 0.0, 0.0, 0.0  # those of the last stage

    @property
    def averages(self) -> Array:
        return self.u[0][:, GHOSTS:-GHOSTS]

    def load(self, averages: Array) -> None:
        self.averages[:] = averages
        fill_ghosts(self.u[0], self.gas.walls)
        self._extremes = None

    def extremes(self, t: float) -> tuple[float, float]:
        """The largest signal speed and density, with those of what enters."""
        for end in self.ends:
            end.fill_ghosts(self.u[0], t, flat=True)
        return (self._extremes or extremes(self.u[0], self.gas.gamma))[:2]

    def final_speed(self) -> float:
        """The largest signal speed after the last stage. `accept` needs this call."""
        self._reached = extremes(self.u[-1], self.gas.gamma)
        return self._reached[0]

    def look_outside(self, stage: int, t: float) -> None:
        for end in self.ends:
            end.fill_ghosts(self.u[stage], t, self._low is not None and bool(self._low[-end.side]))

    def find_fluxes(self, stage: int, t: float, wall_fields: tuple[float, float] | None) -> None:
        """`wall_fields` are those that press the gas on closed ends, if any do."""
        u, gas = self.u[stage], self.gas
        self._low = None if self._weno else np.ones_like(self.bad)
        self.look_outside(stage, t)
        if self._low is not None:
            lower_order(u, gas.gamma, self._low, self.flux, self.sides)
        elif wall_fields is None:
            weno_fluxes(u, gas.gamma, self._reach, self.flux, self.sides)
        else:
            left, right = wall_fields
            lean_ghosts(
                u, gas.gamma, gas.dx, self.mobility * left, self.mobility * right, *self._closed
            )
            weno_fluxes(u, gas.gamma, self._reach, self.flux, self.sides)
            seal(self.flux, *self._closed)
            fill_ghosts(u, gas.walls)
            self.look_outside(stage, t)

    def update(self, stage: int, share: float, h: float, field: Array, excess: float) -> bool:
        """Whether every cell came out physical. `bad` marks the others."""
        u, gas, flux, out = self.u, self.gas, self.flux, self.u[stage + 1]
        for end in self.ends:
            end.set_flux(flux)
        rates = share, h / gas.dx, h * self.mobility, gas.gamma
        if not update(u[0], u[stage], *rates, flux, self.sides, field, excess, out, gas.walls):
            self.bad = out[0, GHOSTS:-GHOSTS] == 0
            return False
        self.bad = self._none_bad
        if self.ends:
            crossed, leaving = self.crossed, flux[::2, :: self.bad.size] * (-h, h) * self._is_open
            crossed[stage + 1] = crossed[0] + share * (crossed[stage] - crossed[0] + leaving)
        return True

    def lower_bad_cells(self, stage: int, t: float) -> bool:
        """Give them first-order fluxes, unless one has them already."""
        if self._low is not None and (self.bad & self._low).any():
            return False
        self._low = self.bad.copy() if self._low is None else self._low | self.bad
        self.look_outside(stage, t)
        lower_order(self.u[stage], self.gas.gamma, self._low, self.flux, self.sides)
        return True

    def accept(self) -> None:
        """Make the last stage the present state."""
        u, gamma, (_, densest, least_pressure) = self.u, self.gas.gamma, self._reached
        self._extremes = None if self.ends else self._reached
        if self._reach and least_pressure < self._least_entropy * densest**gamma:
            keep_entropy(u[-1], gamma, self._least_entropy)
            self._extremes = None
        self.u = [u[1], u[0], u[2], u[0]]
        if self.ends:
            self.crossed[0] = self.crossed[-1]
