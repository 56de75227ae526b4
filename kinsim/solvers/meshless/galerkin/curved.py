"""What curved cells add to the blocks of `strain`.

A curved cell holds no exact quadratic. So its nodes get a second block, for the trial function,
which is corrected to be exact for one. The test function keeps the first, and forces still balance.
"""

import math

import numpy as np

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.integration import rule_for
from kinsim.solvers.meshless.elements.space import Space, blend
from kinsim.solvers.meshless.galerkin.projection import Stars

_AT_ONCE = 1024


def curved_moments(space: Space) -> tuple[Array, Array]:
    """∫φ q qᵀ and ∫φ q ∇(quadratics) for each corner of each curved cell, in the nodes' order."""
    d, curved = space.dimension, np.flatnonzero(space.cells.curved)
    at, weights = rule_for(d, d)
    slopes, each = simplex.slopes(at), space.cells.points.shape[1]
    mass = np.empty((len(curved), d + 1, d + 1, d + 1))
    moments = np.empty((len(curved), d + 1, each, d + 1, d))
    for first in range(0, len(curved), _AT_ONCE):
        span = slice(first, first + _AT_ONCE)
        points = space.position[space.cells.points[curved[span]]]
        points -= points[:, :1].copy()
        tangents = blend(slopes.reshape(1, -1, each), points).reshape(len(points), len(at), d, d)
        cofactors = simplex.cofactors(tangents)
        q = np.ones((len(points), d + 1, d + 1, len(at)))  # by (cell, corner, row, Gauss point)
        places = blend(simplex.quadratics(at)[None], points).swapaxes(1, 2)
        q[:, :, 1:] = places[:, None] - points[:, : d + 1, :, None]
        weighted = q * (at.T * weights)[:, None] / math.factorial(d)
        size = (tangents[:, :, 0] * cofactors[:, :, 0]).sum(axis=2)
        mass[span] = (weighted * size[:, None, None]) @ q.swapaxes(2, 3)
        gradients = (slopes.swapaxes(1, 2) @ cofactors).reshape(len(points), len(at), -1)
        product = weighted.reshape(len(points), -1, len(at)) @ gradients
        moments[span] = product.reshape(-1, d + 1, d + 1, each, d).swapaxes(2, 3)
    order = np.argsort(space.mesh.cells[curved].ravel(), kind="stable")
    return mass.reshape(-1, d + 1, d + 1)[order], moments.reshape(-1, each, (d + 1) * d)[order]


def write_trial_blocks(space: Space, stars: Stars, nodes: Indices, inverse_factors: Array) -> None:
    """Each is the least change to the test block that makes it exact for quadratics.

    Those are the products of the orthonormal functions w = L⁻¹ q.
    """
    d, starts = space.dimension, stars.starts.astype(np.intp)
    (r, s), sizes = np.triu_indices(d + 1), np.diff(starts)
    nodes = nodes[np.argsort(sizes[nodes], kind="stable")]
    for first in range(0, len(nodes), _AT_ONCE):
        own = nodes[first : first + _AT_ONCE]
        steps, inverse = np.arange(sizes[own].max()), inverse_factors[own]
        is_real = steps < sizes[own, None]
        members = stars.members[starts[own, None] + steps * is_real]
        offsets = space.position[members] - space.position[own, None]
        w = inverse[:, None, :, 0] + offsets @ inverse[:, :, 1:].swapaxes(1, 2)
        products, test = (
            w[..., r] * w[..., s] * is_real[..., None],
            stars.blocks[stars.test[own, None] + steps * is_real],
        )
        exact = np.zeros((len(own), len(r), d + 1, d))  # ∇(w_r w_s) = w_r ∇w_s + w_s ∇w_r
        exact[:, np.arange(len(r)), r] += inverse[:, s, 1:]
        exact[:, np.arange(len(r)), s] += inverse[:, r, 1:]
        across = products.swapaxes(1, 2)
        defect = exact.reshape(len(own), len(r), -1) - across @ test
        trial = test + products @ np.linalg.solve(across @ products, defect)
        stars.blocks[(stars.trial[own, None] + steps)[is_real]] = trial[is_real]
