"""What may be wrong with a run of the gas: its cells, its box, its noise and its energy."""

from functools import cached_property

from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.phase_grid.checks import GridChecks
from kinsim.kinetic.phase_grid.distribution import Distribution
from kinsim.kinetic.seam import force_of_potential
from kinsim.kinetic.seeds import Seeds, find_seeds, rounding_of
from kinsim.numerics.arrays import Array
from kinsim.numerics.derivatives import value_and_slope
from kinsim.protocol import Noise, Values
from kinsim.solvers.membrane.applied import AppliedPotential
from kinsim.solvers.membrane.coupling import Coupling, bump_transform
from kinsim.solvers.membrane.gas import GasChecks, wave_sizes
from kinsim.solvers.membrane.resolution import resolution_warnings
from kinsim.solvers.membrane.schema import MembraneCase

_TOLERATED_DRIFT = 0.05  # of the kinetic energy


class GasDoubts(GasChecks):
    """The solver shows each step to `watch` and `seam`, and stores their states with its own."""

    def __init__(
        self, case: MembraneCase, initial: InitialState, f: Distribution, applied: AppliedPotential
    ) -> None:
        super().__init__(case, initial, applied)
        force, end = force_of_potential(case.external.potential), case.time.end
        self._checks = GridChecks(initial, force, f, end)
        self.watch = self._checks.watch

    def warnings(self) -> list[str]:
        case = self._case
        return [
            *case.default_warnings(),
            *resolution_warnings(case.membrane, case.domain.dx, case.time.dt),
            *super().warnings(),
            *self._checks.warnings(
                lambda k: k * bump_transform(k, case.membrane.particle_radius) ** 2
            ),
        ]

    def noise(self, coupling: Coupling, density: Array, potential: Array) -> dict[Noise, Values]:
        parts = {Noise.ROUNDING: rounding_of, Noise.UNSEEDED: self._seeds.unseeded}
        return {
            kind: wave_sizes(coupling, part(density), part(potential))
            for kind, part in parts.items()
        }

    @cached_property
    def _seeds(self) -> Seeds:
        potential = self._case.external.potential
        return find_seeds(
            self._initial, self._case.domain, lambda x: value_and_slope(potential, x)[1][None]
        )


def drift_warnings(drift: float, kinetic_energy: float) -> list[str]:
    """A clump that narrows to a few cells is heated by the interpolation.

    Not a `review`: it needs the kinetic energy, which no series holds.
    """
    if abs(drift) <= _TOLERATED_DRIFT * kinetic_energy:
        return []
    return [
        f"domain.cells: total_energy has drifted by {abs(drift):.2g}, beside a kinetic energy of "
        f"{kinetic_energy:.2g}; take more cells in x and v, or a shorter time.step"
    ]
