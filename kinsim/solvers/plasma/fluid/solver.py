"""Euler-Poisson by finite volumes: the limit of the kinetic equation at infinite collision rate.

    ρ_t + (ρU)_x = 0,     (ρU)_t + (ρU² + p)_x = ρE,     W_t + ((W + p) U)_x = ρU E,

where p = ρT, W = ρU²/2 + p/(γ − 1), and E is the applied field plus the plasma's own, for which
E_x = ρ − background. `collisions.frequency` changes no number; it only decides on a warning.
"""

import math

import numpy as np

from kinsim.errors import CaseError, RunError
from kinsim.kinetic.resolution import initial_warnings
from kinsim.numerics.arrays import Array
from kinsim.protocol import Layout, State, Values
from kinsim.solvers.plasma import quantities
from kinsim.solvers.plasma.base import PlasmaSolver
from kinsim.solvers.plasma.field import PeriodicPoisson, WallPoisson
from kinsim.solvers.plasma.fluid.averages import cell_averages
from kinsim.solvers.plasma.fluid.stepper import MAX_SUBSTEPS, Stepper
from kinsim.solvers.plasma.fluid.validity import fluid_warnings
from kinsim.solvers.plasma.moments import primitive
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.theory import fluid_theory

_VACUUM = 1e-12  # Of the largest density.


class FluidSolver(PlasmaSolver):
    def __init__(self, case: PlasmaCase) -> None:
        super().__init__(case)
        domain = case.domain
        self.averages = cell_averages(self.initial, domain, domain.velocity_dimensions)
        self._has_vacuum = _fill_vacuum(self.averages)
        if not domain.walls:
            self.background = float(self.averages[0].mean())
        if not (
            self._temperature(self.averages) > 1e-13 * self.averages[2] / self.averages[0]
        ).all():
            raise CaseError(
                "initial: the thermal energy is lost in the rounding of the drift's; "
                "raise the temperature above 1e-12 of the drift squared"
            )

    @classmethod
    def memory_bytes(cls, case: PlasmaCase) -> int:
        return 8 * 100 * case.domain.cells

    def layout(self) -> Layout:
        return self.layout_with(quantities.FLUID_FIELDS)

    def theory(self) -> dict[str, float]:
        return fluid_theory(self.case)

    def warnings(self) -> list[str]:
        found = super().warnings() + fluid_warnings(self.case, self.averages)
        found += initial_warnings(self.initial, self.case.domain)
        if self._has_vacuum:
            found.append(
                f"initial: a fluid has no vacuum, so empty cells start at {_VACUUM:g} of the "
                "largest density; disregard the velocity and temperature where the gas is that thin"
            )
        return found

    def start(self) -> None:
        self.restore({"cells": self.averages}, 0)
        longest = self.stepper.longest_substep()
        if not longest * MAX_SUBSTEPS > self.case.time.dt:
            raise CaseError(
                f"time.step: needs over {MAX_SUBSTEPS} substeps of {longest:.3g}; shorten it, "
                "or take fewer domain.cells or a larger fluid.cfl"
            )
        try:
            self.stepper.external_at(0.0)
        except RunError as error:
            raise CaseError(str(error)) from None

    def advance(self, step: int) -> None:
        self.stepper.advance(self.case.time.at(step), self.case.time.dt)
        self.step = step + 1

    def series(self) -> Values:
        mass, momentum, energy = (self.stepper.cells.sum(axis=1) * self.case.domain.dx).tolist()
        return quantities.series_values(self._field_norm(), energy, mass, momentum)

    def fields(self) -> Values:
        cells = self.stepper.cells
        return {
            "density": cells[0].copy(),
            "velocity": cells[1] / cells[0],
            "temperature": self._temperature(cells),
            "electric_field": self._field(),
            **self.exact_fields(self.step),
        }

    def state(self) -> State:
        return {"cells": self.stepper.cells}

    def restore(self, state: State, step: int) -> None:
        self.stepper, self.step = Stepper(self.case, self.averages, self.background), step
        self.stepper.load(state["cells"])

    def field_at_faces(self) -> Array:
        """The plasma's own field, which the cell averages fix exactly, up to a constant."""
        domain = self.case.domain
        if not self.case.field.enabled:
            return np.zeros(domain.cells + 1)
        gauss = WallPoisson(domain.length, domain.cells, self.background)
        return gauss.at_edges(self.stepper.cells[0])

    def _field(self) -> Array:
        domain = self.case.domain
        if self.case.field.enabled and not domain.walls:
            return PeriodicPoisson(domain.length, domain.cells).field(self.stepper.cells[0])
        faces = self.field_at_faces()
        return (faces[1:] + faces[:-1]) / 2

    def _field_norm(self) -> float:
        """The trapezoid rule is spectral over a period. Between walls E is linear in each cell."""
        faces = self.field_at_faces()
        left, right = faces[:-1], faces[1:]
        squares = (left**2 + left * right + right**2) / 3 if self.case.domain.walls else left**2
        return math.sqrt(squares.sum() * self.case.domain.dx)

    def _temperature(self, cells: Array) -> Array:
        return primitive(cells, self.case.domain.velocity_dimensions)[2]


def _fill_vacuum(cells: Array) -> bool:
    """Add thin gas at rest to empty cells, as hot as the rest on average. Say if there were any."""
    lack = np.maximum(_VACUUM * cells[0].max() - cells[0], 0)
    thermal = cells[2] - cells[1] * (cells[1] / (cells[0] + lack)) / 2
    cells[2] += lack * thermal.sum() / cells[0].sum()
    cells[0] += lack
    return bool(lack.any())
