"""The nodes inside the domain, and their relaxation."""

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.points import (
    fibonacci,
    halton,
    lattice,
    lengths,
    pieces,
    within,
)
from kinsim.solvers.meshless.geometry.region import Region

MARGIN = 0.4999  # the least depth of an inner node, in spacings
_NEIGHBOURS = {1: 2, 2: 8, 3: 18}


def inner_nodes(region: Region, boundary: Array, spacing: float, layout: str, seed: int) -> Array:
    """The layout on the bounding box, less what is outside or too near the boundary."""
    extent = region.extent
    steps = np.array([pieces(side, spacing) for side in extent])
    count = int((steps - 1).prod())
    if layout == "grid" or (layout == "fibonacci" and region.dimension == 1):
        points = lattice(
            [side * np.arange(1, n) / n for side, n in zip(extent, steps, strict=True)]
        )
    else:
        if layout == "halton":
            unit = halton(count, region.dimension)
        elif layout == "fibonacci":
            unit = fibonacci(count, extent)
        else:
            unit = np.random.default_rng(seed).random((count, region.dimension))
        points = spacing / 2 + unit * (extent - spacing)
    points = points[region.depth(points, spacing) >= MARGIN * spacing]
    return points[~within(points, boundary, MARGIN * spacing)]


def relaxed(region: Region, free: Array, fixed: Array, spacing: float, sweeps: int) -> Array:
    """Move each free node by F0 h F, where F sums the repulsion (h/r)² of its neighbours.

    The first neighbour left out sets the zero of the force, so that ties do not matter.
    """
    count = min(_NEIGHBOURS[region.dimension] + 1, len(free) + len(fixed) - 1)
    for sweep in range(sweeps if len(free) and count > 1 else 0):
        points = np.concatenate([free, fixed])
        tree, step = KDTree(points, balanced_tree=False), np.empty_like(free)
        order = tree.indices[tree.indices < len(free)]  # neighbours in space share the cache
        for block in np.array_split(order, 1 + len(free) // 16384):
            distance, neighbour = tree.query(free[block], range(2, count + 2))
            distance = np.maximum(distance / spacing, 1e-6)
            weight = (distance**-2 - distance[:, -1:] ** -2) / distance
            step[block] = np.einsum("nk,nki->ni", weight, free[block, None] - points[neighbour])
        step *= 0.15 * (1 - 0.5 * sweep / sweeps)
        step /= np.maximum(1, lengths(step) / (0.2 * spacing))[:, None]
        free = region.confine(free + step, free, MARGIN * spacing)
    return free
