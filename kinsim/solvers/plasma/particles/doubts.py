"""Warnings about one gas of particles: from its case, and from its snapshots."""

import numpy as np

from kinsim.kinetic.tails import cut_warnings
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.particles.gas import Gas
from kinsim.solvers.plasma.particles.noise import false_heat

_TOLERATED_CUT = 1e-3
_TOLERATED_HEAT = 0.1  # of the temperature


def gas_warnings(gas: Gas) -> list[str]:
    species, x = gas.species, gas.case.domain.samples()
    initial, key = species.initial, species.key("particles.count")
    density = initial.density(x) if initial and not species.inflows else np.ones(x.size)
    found = gas.collisions.warnings(density, species.count, key)
    if initial and initial.is_heavy:
        found += cut_warnings(initial, species.grid.v_max if species.grid else None)
    return found


class SnapshotWatch:
    """`worst` has the largest share so far of the mass that is cut off, and of false heat."""

    def __init__(self, gas: Gas) -> None:
        self.gas, self.worst = gas, np.zeros(2)

    def look(self, moments: tuple[Array, Array, Array], counts: Array) -> None:
        leapfrog, domain = self.gas.leapfrog, self.gas.case.domain
        if np.isfinite(leapfrog.velocity).all() and (present := leapfrog.powers[:, 0].sum()):
            cut = (present - counts.sum()) / max(present, self.gas.species.count)
            heat = false_heat(moments, leapfrog.field.spline, domain.velocity_dimensions)
            # A cold gas has no other temperature, and nobody takes that for heat.
            self.worst = np.maximum(self.worst, (cut, heat * (not self.gas.is_cold)))

    def warnings(self) -> list[str]:
        (cut, heat), species, found = self.worst, self.gas.species, []
        if cut > _TOLERATED_CUT:
            table = f"species.{species.name}" if species.name else "grid"
            found.append(
                f"{table}.v_max: the stored distribution misses up to {cut:.1%} of the "
                f"mass, though the run itself keeps it; give [{table}] a larger v_max"
            )
        if heat > _TOLERATED_HEAT:
            found.append(
                f"domain.cells: up to {heat:.0%} of the {species.named('temperature')} field is "
                "the change of velocity about a cell, and no heat; take more cells, or disregard "
                "the temperature"
            )
        return found
