"""Euler-Poisson by finite volumes: the limit of the kinetic equation at infinite collision rate.

    ρ_t + (ρU)_x = 0,     (ρU)_t + (ρU² + p)_x = ρE,     W_t + ((W + p) U)_x = ρU E,

where p = ρT, W = ρU²/2 + p/(γ − 1), and E is the applied field plus the plasma's own, for which
E_x = ρ − background. `collisions.frequency` changes no number; it only decides on a warning.
"""

import math
from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any

import numpy as np

from kinsim.errors import CaseError
from kinsim.kinetic.knobs import ripple_on
from kinsim.kinetic.resolution import initial_warnings
from kinsim.numerics.arrays import Array
from kinsim.numerics.grid_interpolant import GridInterpolant
from kinsim.numerics.interpolant import Interpolant
from kinsim.protocol import Knob, Layout, State, Values
from kinsim.solvers.plasma.base import FLUID_FIELDS, PlasmaSolver, series_values
from kinsim.solvers.plasma.field import WallPoisson, poisson_for
from kinsim.solvers.plasma.fluid.averages import cell_averages
from kinsim.solvers.plasma.fluid.doubts import fluid_warnings
from kinsim.solvers.plasma.fluid.runge_kutta import MAX_SUBSTEPS, RungeKutta
from kinsim.solvers.plasma.moments import primitive
from kinsim.solvers.plasma.schema import PlasmaCase

_VACUUM = 1e-12  # Of the largest density.
_RATIOS = ("velocity", "temperature")
_SMOOTH = 0.01  # The share by which a cell's centre may differ from its average.


class PlasmaFluidSolver(PlasmaSolver):
    is_fluid = True

    def __init__(self, case: PlasmaCase) -> None:
        super().__init__(case)
        if self.initial.is_heavy:
            raise CaseError(
                "initial: the tails in v hold infinite energy, so the fluid has no temperature; "
                "cut them off with where(), or use plasma-grid or plasma-particles"
            )
        domain = case.domain
        self.first_averages = first = cell_averages(
            self.initial, domain, domain.velocity_dimensions
        )
        self._has_vacuum = _fill_vacuum(first)
        if not domain.walls:
            self.background = float(first[0].mean())
        self.poisson = poisson_for(case, domain.cells, self.background)
        if not (self._temperature(first) > 1e-13 * first[2] / first[0]).all():
            raise CaseError(
                "initial: the thermal energy is lost in the rounding of the drift's; "
                "raise the temperature above 1e-12 of the drift squared"
            )

    @classmethod
    def memory_bytes(cls, case: PlasmaCase) -> int:
        return 8 * 100 * case.domain.cells

    @classmethod
    def knobs(cls, case: PlasmaCase) -> list[Knob]:
        """More cells take more substeps too."""
        order = 3 if case.fluid.scheme == "weno5" else 1
        return [Knob.count("domain.cells", case.domain.cells, order, cost=2)]

    @classmethod
    def ripple(cls, case: PlasmaCase) -> dict[str, Any]:
        return ripple_on(case.initial, case.domain)

    def layout(self) -> Layout:
        return self.layout_with(FLUID_FIELDS)

    def warnings(self) -> list[str]:
        found = super().warnings() + fluid_warnings(self.case, self.first_averages)
        found += initial_warnings(self.initial, self.case.domain)
        if self._has_vacuum:
            found.append(
                f"initial: a fluid has no vacuum, so empty cells start at {_VACUUM:g} of the "
                "largest density; disregard the velocity and temperature where the gas is that thin"
            )
        return found

    def start(self) -> None:
        self.restore({"cells": self.first_averages}, 0)
        longest = self.flow.longest_substep()
        if not longest * MAX_SUBSTEPS > self.case.time.dt:
            raise CaseError(
                f"time.step: needs over {MAX_SUBSTEPS} substeps of {longest:.3g}; shorten it, "
                "or take fewer domain.cells or a larger fluid.cfl"
            )

    def advance(self, step: int) -> None:
        self.flow.advance(self.case.time.at(step), self.case.time.dt)
        self.step = step + 1
        self.seam.look(self.step, self.flow.averages[0])

    def series(self) -> Values:
        mass, momentum, energy = (self.flow.averages.sum(axis=1) * self.case.domain.dx).tolist()
        return series_values(self._field_norm(), energy, mass, momentum)

    def fields(self) -> Values:
        averages = self.flow.averages
        return {
            "density": averages[0].copy(),
            "velocity": averages[1] / averages[0],
            "temperature": self._temperature(averages),
            "electric_field": self.poisson.field(averages[0]),
            **self.exact_fields(self.step),
        }

    def interpolant_of(self, name: str) -> Interpolant:
        return self._interpolants[0 if name in _RATIOS else 1]

    def values_to_probe(self, names: Collection[str]) -> Values:
        averages = self.flow.averages
        values = {"density": averages[0]}
        if "electric_field" in names:
            values["electric_field"] = self.poisson.field(averages[0])
        if any(name in names for name in _RATIOS):
            values |= dict(zip(_RATIOS, self._ratios_at_centres(averages), strict=True))
        return values

    @cached_property
    def _interpolants(self) -> list[GridInterpolant]:
        """Of point values, and of cell averages."""
        domain = self.case.domain
        return [GridInterpolant(domain.axis(not domain.walls, n, order=5)) for n in (0, 1)]

    @cached_property
    def _to_centres(self) -> Callable[[Array], Array]:
        return self._interpolants[1].axes[0].reader(self.case.domain.centres)

    def _ratios_at_centres(self, averages: Array) -> Array:
        """A ratio of averages is of second order only, so it serves only beside a jump."""
        dimensions = self.case.domain.velocity_dimensions
        coarse, fine = (
            primitive(s, dimensions) for s in (averages, self._to_centres(averages.T).T)
        )
        smooth = (np.abs(fine[::2] - coarse[::2]) < _SMOOTH * coarse[::2]).all(axis=0)
        return np.where(smooth, fine[1:], coarse[1:])

    def state(self) -> State:
        return {"cells": self.flow.averages} | self.seam.state()

    def restore(self, state: State, step: int) -> None:
        self.flow, self.step = RungeKutta(self.case, self.first_averages, self.background), step
        self.flow.load(state["cells"])
        self.seam.restore(state)

    def _field_norm(self) -> float:
        """The trapezoid rule is spectral over a period. Between walls E is linear in each cell."""
        if not self.case.field.enabled:
            return 0.0
        # The cell averages fix the field at the faces exactly, for any boundary, up to a constant.
        domain = self.case.domain
        gauss = WallPoisson(domain.length, domain.cells, self.background)
        faces = gauss.at_edges(self.flow.averages[0])
        left, right = faces[:-1], faces[1:]
        squares = (left**2 + left * right + right**2) / 3 if domain.walls else left**2
        return math.sqrt(squares.sum() * domain.dx)

    def _temperature(self, averages: Array) -> Array:
        return primitive(averages, self.case.domain.velocity_dimensions)[2]


def _fill_vacuum(averages: Array) -> bool:
    """Add thin gas at rest to empty cells, as hot as the rest on average. Say if there were any."""
    lack = np.maximum(_VACUUM * averages[0].max() - averages[0], 0)
    thermal = averages[2] - averages[1] * (averages[1] / (averages[0] + lack)) / 2
    averages[2] += lack * thermal.sum() / averages[0].sum()
    averages[0] += lack
    return bool(lack.any())
