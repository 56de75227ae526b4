"""The inner nodes of a graded cloud: dealt out along the cubes, then pushed apart."""

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.grading import Cubes
from kinsim.solvers.meshless.geometry.interior import MARGIN
from kinsim.solvers.meshless.geometry.points import halton, lengths, within
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.spacing import Spacing

SWEEPS = 30
_SEARCH_EVERY = 5  # sweeps
_NEIGHBOURS = {1: 4, 2: 10, 3: 18}
_REACH = 1.45  # in spacings: past the nearest ring of a close packing, and short of the next


def graded_nodes(
    region: Region, boundary: Array, spacing: Spacing, cubes: Cubes, count: int, sweeps: int
) -> Array:
    """As many as make up the count, unless that would be at odds with the boundary's spacing."""
    local = spacing.at(cubes.centres)
    shares = cubes.nodes_in(region.depth(cubes.centres, 2 * local) - MARGIN * local, local)
    total = shares.cumsum()
    wanted = round(np.clip(count - len(boundary), 0.85 * total[-1], 1.15 * total[-1]))
    marks = (np.arange(wanted) + 0.5) * total[-1] / max(wanted, 1)
    cube = total.searchsorted(marks)
    unit = 0.25 + 0.5 * halton(wanted, region.dimension)
    unit[:, 0] = 1 - (total[cube] - marks) / shares[cube]
    free = cubes.centres[cube] + (unit - 0.5) * cubes.sides[cube, None]
    free = region.confine(free, np.full_like(free, np.nan), MARGIN * spacing.at(free))
    free = free[np.isfinite(free[:, 0])]
    for done in range(0, sweeps if len(free) else 0, _SEARCH_EVERY):
        free = _pushed(region, free, boundary, spacing, min(_SEARCH_EVERY, sweeps - done))
    return free[~within(free, boundary, 0.8 * MARGIN * spacing.at(free))]


def _pushed(region: Region, free: Array, fixed: Array, spacing: Spacing, sweeps: int) -> Array:
    """Neighbours repel like compressed springs.

    The force goes as h^(d − 1), so that the pressure is even and no node drifts to a coarser part.
    """
    points, dimension = np.concatenate([free, fixed]), region.dimension
    local = spacing.at(points)
    ranks = range(2, min(_NEIGHBOURS[dimension] + 1, len(points)) + 1)
    near = KDTree(points, balanced_tree=False).query(free, ranks)[1]
    own = local[: len(free)]
    pair = (own[:, None] + local[near]) / 2
    stiffness = 0.25 * (pair / own[:, None]) ** (dimension - 2)
    by_wall = np.flatnonzero(region.depth(free, 2 * own) < 2 * own)
    for _ in range(sweeps):
        apart = free[:, None] - np.concatenate([free, fixed]).take(near, axis=0)
        squeeze = np.maximum(_REACH * pair / np.maximum(lengths(apart), 1e-6 * pair) - 1, 0)
        step = ((stiffness * squeeze)[:, None] @ apart)[:, 0]
        moved = free + step / np.maximum(1, lengths(step) / (0.25 * own))[:, None]
        moved[by_wall] = region.confine(moved[by_wall], free[by_wall], MARGIN * own[by_wall])
        free = moved
    return free
