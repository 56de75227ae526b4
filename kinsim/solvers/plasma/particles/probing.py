"""The particles' moments for probes, which may ask at every step.

They are given at the nodes of the particles' shape, where the step has deposited the density
already. Between walls their mirror images follow, so that they have the period 2L.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np
from numba import prange

from kinsim.compiled.jit import kernel
from kinsim.compiled.lanes import LANES, load, load_offsets
from kinsim.compiled.vectors import prefetch, store
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.grid_axis import GridAxis
from kinsim.numerics.grid_interpolant import GridInterpolant
from kinsim.numerics.interpolant import Interpolant
from kinsim.solvers.plasma.datasets import AXIS_FIELDS, FLUID_FIELDS
from kinsim.solvers.plasma.particles.axes import axes_for, axis_flow, axis_sums, gyrotropic_flow
from kinsim.solvers.plasma.particles.blocks import GAP
from kinsim.solvers.plasma.particles.leapfrog import Leapfrog
from kinsim.solvers.plasma.particles.push import ABSENT, PAIRS, Pairs
from kinsim.solvers.plasma.particles.snapshot import (
    NO_LEAD,
    Lead,
    VelocityBins,
    central_moments,
    group_count,
    take_back,
    take_back_full,
)
from kinsim.solvers.plasma.particles.splines import Spline, flow_signs, odd_extension
from kinsim.solvers.plasma.particles.transfers import CHUNK, deposit, inlined
from kinsim.solvers.plasma.schema import Domain


def centre_axis(domain: Domain) -> GridAxis:
    return domain.axis(not domain.walls, order=5)


def interpolants(domain: Domain, spline: Spline, bins: VelocityBins) -> dict[str, Interpolant]:
    """The moments carry the smoothing of the shape, and the histogram that of bilinear weights."""
    points = domain.centres if spline.node_offset else np.linspace(*domain.x, domain.cells + 1)
    nodes = GridAxis("x", points, domain.x, domain.cells * (1 + domain.walls), len(spline.weights))
    centres = centre_axis(domain)
    span = bins.lowest, bins.lowest + bins.size * bins.spacing
    v = GridAxis("v", bins.centres(), span, averaged=2, order=3)
    return {
        **dict.fromkeys(FLUID_FIELDS | AXIS_FIELDS, GridInterpolant(nodes)),
        "electric_field": GridInterpolant(centres if domain.walls else replace(nodes, averaged=0)),
        "distribution": GridInterpolant(replace(centres, averaged=2, order=3), v),
    }


def node_counts(leapfrog: Leapfrog, table: Array) -> Array:
    """The particles at each node, from their power sums."""
    spline = leapfrog.field.spline
    return spline.with_images(table) if leapfrog.walls else spline.to_nodes(table)


def node_flow(leapfrog: Leapfrog, count: int, names: Collection[str]) -> dict[str, Array]:
    """At least these of the velocities and temperatures of `count` particles."""
    heat = any("temperature" in name for name in names)
    case, counts = leapfrog.collisions.case, node_counts(leapfrog, leapfrog.powers)
    if case.has_directions:
        summed = partial(_node_sums, leapfrog, heat, ABSENT, NO_LEAD)
        sums, means = axis_sums(leapfrog, axes_for(names), summed)
        return axis_flow(leapfrog, np.insert(sums, 0, counts, axis=1), means)
    x, v, w = leapfrog.particles.phase
    mean = 0.0 if leapfrog.walls else float(leapfrog.velocity[0]) / count

    def moments(w: Array, dimensions: int) -> tuple[Array, Array, Array]:
        sums = _node_sums(leapfrog, heat, w, leapfrog.lead, x, v, mean, leapfrog.absorbing)
        leapfrog.ranks.add_up(sums)
        return central_moments(np.array([counts, *sums]), mean, dimensions)

    _, velocity, temperature = moments(w, case.domain.velocity_dimensions)
    flow = {"velocity": velocity} | ({"temperature": temperature} if heat else {})
    if not AXIS_FIELDS.keys().isdisjoint(names):
        flow |= gyrotropic_flow(leapfrog, moments(ABSENT, 1)[2], temperature)
    return flow


def _node_sums(
    leapfrog: Leapfrog,
    heat: bool,
    w: Array,
    lead: Lead,
    x: Array,
    v: Array,
    mean: float,
    passes: tuple[bool, bool],
) -> Array:
    """Σ (v − mean) at each node, and with `heat` Σ (v − mean)² + w². It takes one pass."""
    spline, walls = leapfrog.field.spline, leapfrog.walls
    force = odd_extension(leapfrog.field.force) if walls else leapfrog.field.force
    groups = group_count(x.size, 2 * force.size)
    powers = np.zeros((groups, 2, len(force) + GAP, spline.columns))
    work, cell = np.zeros((groups, 4, CHUNK)), np.empty((groups, CHUNK), np.uint32)
    numbers = (*map(float, lead), mean)
    _deposit_groups(x, v, w, force, PAIRS[spline.columns], numbers, heat, powers, work, cell)
    first, second = (spline.to_nodes(table[:-GAP]) for table in powers.sum(axis=0))
    if walls:
        signs = flow_signs(passes, len(first) // 2)
        first, second = first + signs * spline.mirrored(first), second + spline.mirrored(second)
    return np.array([first, second])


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
        g = np.intp(group)
        start, stop = int(g * x.size // groups), int((g + 1) * x.size // groups)
        _deposit_group(
            x, v, w, start, stop, field, pairs, numbers, heat, powers[g], work[g], cell[g]
        )


@inlined
def _deposit_group(
    x: Array,
    v: Array,
    w: Array,
    start: int,
    stop: int,
    field: Array,
    pairs: Pairs,
    numbers: tuple[float, ...],
    heat: bool,
    powers: Array,
    work: Array,
    cell: Indices,
) -> None:
    """Σ (v − mean) and Σ (v − mean)² + w², of the particles taken back to the time on record."""
    after, drift, mean = numbers
    columns, first, second = 2 * len(pairs), powers[0], powers[1]
    position, velocity, weight, square = work[0], work[1], work[2], work[3]
    room = position, velocity, weight, cell
    for chunk in range(start, stop, CHUNK):
        if chunk + CHUNK <= stop:
            take_back_full(x, v, chunk, field, columns, numbers, room)
        else:
            take_back(x, v, chunk, stop, field, after, drift, room)
            for i in range(CHUNK):
                velocity[i] = weight[i] * (velocity[i] - mean)
        for i in range(0, CHUNK, LANES):
            prefetch(x, chunk + 4 * CHUNK + i)
            prefetch(v, chunk + 4 * CHUNK + i)
            deposit(first, columns, load_offsets(cell, i), load(position, i), load(velocity, i))
        if heat:
            for i in range(0, CHUNK, LANES):
                store(square, i, load(velocity, i) * load(velocity, i))
            for i in range(min(CHUNK, min(stop, w.size) - chunk)):
                square[i] += w[chunk + i] ** 2
            for i in range(0, CHUNK, LANES):
                deposit(second, columns, load_offsets(cell, i), load(position, i), load(square, i))
