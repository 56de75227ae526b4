"""How a species begins as a fluid: its cells, the gas beyond its ends, and its least entropy."""

import math

import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.fluid.averages import cell_averages
from kinsim.solvers.plasma.fluid.open_ends import OpenEnd
from kinsim.solvers.plasma.moments import fluid_freedoms, primitive
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import Species
from kinsim.solvers.plasma.theory import is_driven

VACUUM = 1e-12  # Of the largest density.


class Start:
    """`averages` are the first cells, and `supplied` has ρ, U and T of all that flows in."""

    def __init__(self, case: PlasmaCase, species: Species) -> None:
        self.species, self._case, self._freedoms = species, case, fluid_freedoms(case)
        self.averages = self._given()
        supplied = np.hstack([np.empty((3, 0)), *(own.history for own in species.inflows)])
        self.supplied = supplied[:, supplied[0] > 0]
        self._thin = self._thin_gas()
        lack = np.maximum(self._thin[0] - self.averages[0], 0)
        self.averages += lack * (self._thin / self._thin[0])[:, None]
        self.has_vacuum = bool(lack.any())
        cells = primitive(self.averages, self._freedoms)
        _require_heat("initial", cells[2], self.averages[2] / self.averages[0])
        for inflow in species.inflows:
            _require_heat(inflow.key, inflow.history[2], inflow.history[1] ** 2 / 2)
        # The true flow never falls below its least given entropy, so half of that is an error.
        density, _, temperature = np.hstack([cells, self.supplied])
        entropy = float((temperature / density ** (case.adiabatic_index - 1)).min())
        self.least_entropy = self._lasting(entropy) / 2

    def open_ends(self) -> list[OpenEnd]:
        return [self._end(side) for side, is_open in enumerate(self._case.absorbing) if is_open]

    def _end(self, side: int) -> OpenEnd:
        case, cell = self._case, self.averages[:, -side].copy()
        inflows = [inflow for inflow in self.species.inflows if inflow.side == side]
        if inflows or case.wall.both[side].floats or cell[0] < 2 * self._thin[0]:
            return OpenEnd(side, case.adiabatic_index, self._thin, inflows)
        is_forced = self.species.charge and (case.field.enabled or is_driven(case))
        return OpenEnd(side, case.adiabatic_index, None if is_forced else cell)

    def _given(self) -> Array:
        if (initial := self.species.initial) is None:
            return np.zeros((3, self._case.domain.cells))
        if initial.is_heavy:
            raise CaseError(
                "initial: the tails in v hold infinite energy, so the fluid has no temperature; "
                "cut them off with where(), or use plasma-grid or plasma-particles"
            )
        return cell_averages(initial, self._case.domain, self._freedoms)

    def _thin_gas(self) -> Array:
        """What stands for a vacuum: gas at rest, as hot as the rest on average."""
        density, momentum, energy = self.averages
        least = VACUUM * self._lasting(max(density.max(), self.supplied[0].max(initial=0)))
        if density.any():
            thermal = energy - momentum * (momentum / np.maximum(density, least)) / 2
            heat = thermal.sum() / density.sum()
        else:
            temperature = np.average(self.supplied[2], weights=self.supplied[0])
            heat = self._freedoms / 2 * self._lasting(temperature)
        return least * np.array([1, 0, heat])

    def _lasting(self, scale: float) -> float:
        """A power of two if the inflow varies, so that a run keeps it when it is extended."""
        varies = any(inflow.varies for inflow in self.species.inflows)
        return 2.0 ** round(math.log2(scale)) if varies else scale


def _require_heat(key: str, temperature: Array, energy: Array) -> None:
    if not (temperature > 1e-13 * energy).all():
        raise CaseError(
            f"{key}: the thermal energy is lost in the rounding of the drift's; "
            "raise the temperature above 1e-12 of the drift squared"
        )
