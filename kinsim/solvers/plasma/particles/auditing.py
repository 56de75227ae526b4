"""What the audit may turn in a run of particles, and the grid's run of the same case."""

from functools import partial
from typing import Any

from kinsim.kinetic.knobs import heavy_tail_knobs
from kinsim.protocol import Knob
from kinsim.solvers.plasma.datasets import keeps_balances
from kinsim.solvers.plasma.particles.motion import ParticleMotion
from kinsim.solvers.plasma.particles.population import coldness
from kinsim.solvers.plasma.particles.velocities import velocity_range
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import Settings, settings_of


def knobs(case: PlasmaCase) -> list[Knob]:
    order = 1 if case.particles.shape == "nearest" else 2
    counts = [
        Knob(own.key("particles.count"), partial(_counted, case, own), order=0.5, noisy=True)
        for own in settings_of(case)
    ]
    general = [entry for entry in case.initial if entry.distribution is not None]
    tails = heavy_tail_knobs(general, case.domain, case.grid) if general else []
    return [Knob.count("domain.cells", case.domain.cells, order, cost=0.1), *counts, *tails]


def sibling(solver: ParticleMotion) -> dict[str, Any] | None:
    """There is none for a cold gas, which no grid holds."""
    case, overrides = solver.case, dict[str, Any](solver="plasma-grid")
    for own in solver.species:
        if any(coldness(own)) or not all(inflow.history[2].all() for inflow in own.inflows):
            return None
        if own.name or keeps_balances(case) or own.initial is None:
            low, high = velocity_range(
                case, own, solver.species, solver.followers, solver.background
            )
        else:
            low, high = own.initial.velocity_range()
        v_max = max(own.grid.v_max if own.grid else 0, 1.25 * max(-low, high))
        overrides[own.key("grid.v_max")] = float(f"{v_max:.3g}")
        overrides[own.key("grid.v_cells")] = max(own.grid.v_cells if own.grid else 0, 256)
    return overrides


def _counted(case: PlasmaCase, own: Settings, factor: float) -> dict[str, Any]:
    """Another count is another lattice, but random draws need another seed too."""
    is_random = case.particles.loading == "random" or case.collisions.frequency > 0
    count = max(1, round(own.count * factor))
    return {own.key("particles.count"): count} | ({"seed": case.seed + count} if is_random else {})
