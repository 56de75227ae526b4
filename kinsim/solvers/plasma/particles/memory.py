"""The memory that particles take: as planned, and beyond that when more flow in."""

from kinsim.solvers.plasma.particles.gas import Gas
from kinsim.solvers.plasma.particles.velocities import DEFAULT_BINS
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import settings_of


def memory_bytes(case: PlasmaCase) -> int:
    total = 0
    for own in settings_of(case):
        v_cells = own.grid.v_cells if own.grid else DEFAULT_BINS
        tables = 8 * case.domain.cells * (1 + case.domain.walls) * (4 * v_cells + 64)
        total += _particle_bytes(case) * own.count + tables
    return total


def outgrown_bytes(gas: Gas) -> int:
    """For the particles that this rank holds in the next step, beyond its share of the count."""
    assert gas.openings is not None
    planned = gas.species.count // gas.leapfrog.ranks.size
    return _particle_bytes(gas.case) * max(gas.openings.needed(gas.leapfrog.step) - planned, 0)


def _particle_bytes(case: PlasmaCase) -> int:
    nodes, saves = case.uncertainty.node_count, case.particles.save_coefficients
    arrays = 2 + (case.domain.velocity_dimensions == 3) + case.has_directions
    queue = 30 * case.has_coulomb_collisions
    if case.inflow:
        return 10 * arrays + 10 + queue  # with room to grow, and one array twice while they do
    arrays += saves or nodes > case.uncertainty.order + 1
    # The two tables of coefficients, and one node's copy of the particles with its unfolding.
    saving = 18 + 8 * (arrays + 5) // nodes if saves else 0
    return 8 * arrays + 2 + queue + saving
