"""The particles' moments for probes, which may ask at every step.

They are given at the nodes of the particles' shape, where the step has deposited the density
already. Between walls their mirror images follow, so that they have the period 2L.
"""

import numpy as np
from numba import prange

from kinsim.compiled.jit import kernel
from kinsim.compiled.quads import QUAD, load, repeat
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.grid_axis import GridAxis
from kinsim.solvers.plasma.particles.leapfrog import Leapfrog
from kinsim.solvers.plasma.particles.push import GAP, PAIRS, Pairs
from kinsim.solvers.plasma.particles.snapshot import central_moments, group_count, take_back
from kinsim.solvers.plasma.particles.splines import Spline, odd_extension
from kinsim.solvers.plasma.particles.transfers import CHUNK, deposit
from kinsim.solvers.plasma.schema import Domain

MOMENTS = ("density", "velocity", "temperature")


def node_axis(domain: Domain, spline: Spline) -> GridAxis:
    points = domain.centres if spline.node_offset else np.linspace(*domain.x, domain.cells + 1)
    return GridAxis("x", points, domain.x, domain.cells * (1 + domain.walls), len(spline.weights))


def node_counts(leapfrog: Leapfrog) -> Array:
    """The particles at each node."""
    table, spline = leapfrog.powers, leapfrog.field.spline
    if not leapfrog.walls:
        return spline.to_nodes(table)
    nodes = spline.to_nodes(np.vstack([table, np.zeros_like(table[1:])]))
    return nodes + spline.mirrored(nodes)


def node_flow(leapfrog: Leapfrog, count: int, dimensions: int, heat: bool) -> dict[str, Array]:
    """The velocity, and with `heat` the temperature, of `count` particles. It takes one pass."""
    (x, v, w), spline, walls = leapfrog.particles.phase, leapfrog.field.spline, leapfrog.walls
    force = odd_extension(leapfrog.field.force) if walls else leapfrog.field.force
    mean = 0.0 if walls else float(leapfrog.velocity[0]) / count
    groups = group_count(x.size, 2 * force.size)
    powers = np.zeros((groups, 2, len(force) + GAP, spline.columns))
    work, cell = np.zeros((groups, 4, CHUNK)), np.empty((groups, CHUNK), np.uint32)
    numbers = (*map(float, leapfrog.lead), mean)
    _deposit_groups(x, v, w, force, PAIRS[spline.columns], numbers, heat, powers, work, cell)
    tables = powers.sum(axis=0)
    leapfrog.ranks.add_up(tables)
    first, second = (spline.to_nodes(table[:-GAP]) for table in tables)
    if walls:
        first, second = first - spline.mirrored(first), second + spline.mirrored(second)
    sums = np.array([node_counts(leapfrog), first, second])
    _, velocity, temperature = central_moments(sums, mean, dimensions)
    return {"velocity": velocity} | ({"temperature": temperature} if heat else {})


@kernel(parallel=True)
def _deposit_groups(
    x: Array,
    v: Array,
    w: Array,
    field: Array,
    pairs: Pairs,
    numbers: tuple[float, ...],
    heat: bool,
    powers: Array,
    work: Array,
    cell: Indices,
) -> None:
    groups = len(powers)
    for group in prange(groups):
        g, columns = np.intp(group), 2 * len(pairs)
        after, drift, mean = numbers
        position, velocity, weight, across = work[g, 0], work[g, 1], work[g, 2], work[g, 3]
        cells, first, second = cell[g], powers[g, 0], powers[g, 1]
        stop = int((g + 1) * x.size // groups)
        for start in range(g * x.size // groups, stop, CHUNK):
            take_back(x, v, start, stop, field, after, drift, (position, velocity, weight, cells))
            for i in range(0, CHUNK, QUAD):
                u = load(weight, i) * (load(velocity, i) - repeat(mean))
                deposit(first, columns, cells, i, load(position, i), u)
            if heat:
                for i in range(min(CHUNK, w.size - start)):
                    across[i] = w[start + i] ** 2
                for i in range(0, CHUNK, QUAD):
                    u = load(velocity, i) - repeat(mean)
                    square = load(weight, i) * (u * u + load(across, i))
                    deposit(second, columns, cells, i, load(position, i), square)
