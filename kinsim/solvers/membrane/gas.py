"""What both solvers make of the gas of `[[initial]]`: its datasets, its theory and its doubts."""

from functools import cached_property
from typing import Any

import numpy as np

from kinsim.kinetic.box_waves import FASTEST, BoxWaves
from kinsim.kinetic.equilibrium import Gas
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.initial_entries import Traits
from kinsim.kinetic.linear_rates import rate_warnings
from kinsim.kinetic.resolution import initial_warnings
from kinsim.kinetic.seam import Seam, force_of_potential
from kinsim.numerics.arrays import Array
from kinsim.protocol import Quantity, Record, Solver
from kinsim.solvers.membrane.applied import AppliedPotential
from kinsim.solvers.membrane.coupling import Coupling
from kinsim.solvers.membrane.dispersion import box_waves
from kinsim.solvers.membrane.resolution import swing_warnings
from kinsim.solvers.membrane.schema import MembraneCase

NORMS = {
    "force_norm": Quantity("L2 norm of the medium's force"),
    "density_norm": Quantity("L2 norm of the density less its mean"),
}
THEORY = {"theory_rate": "growth rate of the leading root of the dispersion relation"} | FASTEST


def norms(coupling: Coupling, density: Array, potential: Array) -> dict[str, Any]:
    """The values of `NORMS`."""
    return {
        "force_norm": coupling.slope_norm(np.fft.rfft(potential)),
        "density_norm": coupling.ripple_norm(np.fft.rfft(density)),
    }


def wave_sizes(coupling: Coupling, density: Array, potential: Array) -> dict[str, Any]:
    """What a ripple of noise adds to each dataset."""
    return norms(coupling, density, potential) | {"density": density, "potential": potential}


def initial_state(case: MembraneCase) -> InitialState | None:
    traits = Traits(seed=case.seed, cells=case.domain.cells)
    return InitialState(case.initial, case.domain.x, case.grid, traits) if case.initial else None


class GasChecks:
    """The solver shows each step to `seam`, and stores its state with its own."""

    def __init__(
        self, case: MembraneCase, initial: InitialState, applied: AppliedPotential
    ) -> None:
        self._case, self._initial, self._applied = case, initial, applied
        force = force_of_potential(case.external.potential)
        self.seam = Seam(initial, case.domain, force, "external.potential", case.time.end)

    @cached_property
    def waves(self) -> BoxWaves | None:
        return box_waves(self._case, self._initial)

    def warnings(self) -> list[str]:
        case = self._case
        return [
            *self._applied.warnings(),
            *swing_warnings(case, case.domain.centres),
            *initial_warnings(self._initial, case.domain),
            *(self.waves.warnings(case) if self.waves else []),
            *self.seam.warnings(),
        ]

    def review(self, solver: Solver[Any], record: Record) -> list[str]:
        powers = {"force_norm": 1, "density_norm": 1}
        harmonic = self.waves.harmonic if self.waves else None
        return list(rate_warnings(solver, record, [Gas(self._initial)], harmonic, powers))
