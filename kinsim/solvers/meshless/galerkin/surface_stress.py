"""The stress on a loaded or free surface, made to meet its traction.

A node's fit has neighbours on one side only, so its slope across the surface is the least
accurate. That slope is changed until σ n is the traction, and the strain along the surface is kept.
"""

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.elements.coverage import Coverage
from kinsim.solvers.meshless.galerkin.materials import Materials
from kinsim.solvers.meshless.galerkin.supports import times


def meeting_tractions(stress: Array, coverage: Coverage, materials: Materials) -> Array:
    """Nodes at a clamp, or on a corner between loaded faces, are left as they are."""
    mesh, physics, d = materials.sides.mesh, materials.physics, stress.shape[1]
    normal, traction, count = (
        np.zeros((len(stress), d)),
        np.zeros((len(stress), d)),
        np.zeros(len(stress)),
    )
    is_left = np.zeros(len(stress), bool)
    for entry, shares in zip(coverage.case.boundary, coverage.shares.T, strict=True):
        whole = (shares > 1 - 1e-9) & (entry.displacement is None)
        is_left[mesh.facets[(shares > 0) & ~whole]] = True
        if whole.any() and not entry.symmetry:
            nodes, outward = mesh.facets[whole], mesh.normal[whole].reshape(-1, d)
            corners = mesh.position[nodes]
            # Just inside the facet, since a load may be infinite at a corner.
            places = corners + 1e-9 * (corners.mean(axis=1, keepdims=True) - corners)
            loads = physics.surface_load(entry, places.reshape(-1, d), outward)
            for total, part in ((normal, outward), (traction, loads), (count, 1)):
                np.add.at(total, nodes.ravel(), part)
    length = np.linalg.norm(normal, axis=1)
    own = np.flatnonzero((length > 0.999 * count) & ~is_left)
    n = normal[own] / length[own, None]
    miss = traction[own] / length[own, None] - times(stress[own], n)
    across, pair = (miss * n).sum(axis=1)[:, None, None], miss[:, :, None] * n[:, None]
    lam, mu = physics.moduli(materials.places[own])
    square, sideways = n[:, :, None] * n[:, None], (lam / (lam + 2 * mu))[:, None, None]
    stress = stress.copy()
    stress[own] += pair + pair.swapaxes(1, 2) + across * (sideways * (np.eye(d) - square) - square)
    return stress
