"""Laplacian weights by treverhines-rbf and by wlsqm, and a Poisson solve made with them."""

from collections.abc import Callable

import numpy as np
import pyamg
from scipy import sparse
from scipy.spatial import cKDTree

from kinsim.numerics.arrays import Array

_CHUNK = 1000  # as in treverhines-rbf's own weight_matrix


def rbf_weights(centres: Array, neighbours: Array) -> Array:
    from rbf.pde.fd import weights

    parts = (slice(start, start + _CHUNK) for start in range(0, len(centres), _CHUNK))
    laplacian = [[2, 0], [0, 2]]
    return np.vstack([weights(centres[s], neighbours[s], laplacian, order=4) for s in parts])


def wlsqm_weights(
    centres: Array, neighbours: Array, degree: int = 4, centred: bool = False
) -> Array:
    """The sensitivities of a fit to its data are the weights. Uniform unless `centred`."""
    import wlsqm

    weighting = wlsqm.WEIGHT_CENTER if centred else wlsqm.WEIGHT_UNIFORM
    terms = (degree + 1) * (degree + 2) // 2
    found = np.empty(neighbours.shape[:2])
    for start in range(0, len(centres), _CHUNK):
        part = slice(start, start + _CHUNK)
        count, size = found[part].shape
        sensitivity = np.empty((count, size, terms))
        wlsqm.fit_2D_many(
            xk=neighbours[part],
            fk=np.zeros((count, size)),
            nk=np.full(count, size, np.int32),
            xi=centres[part],
            fi=np.zeros((count, terms)),
            sens=sensitivity,
            do_sens=1,
            order=np.full(count, degree, np.int32),
            knowns=np.zeros(count, np.int64),
            weighting_method=np.full(count, weighting, np.int32),
        )
        found[part] = sensitivity[:, :, wlsqm.i2_X2] + sensitivity[:, :, wlsqm.i2_Y2]
    return found


def solve_disk(
    points: Array, inside: Array, size: int, weights: Callable[[Array, Array], Array]
) -> Array:
    """u = sin πx cos πy from its Laplacian and its boundary values."""
    u = np.sin(np.pi * points[:, 0]) * np.cos(np.pi * points[:, 1])
    table = cKDTree(points).query(points[inside], size)[1].astype(np.int32)
    data = -weights(points[inside], points[table])
    starts = np.arange(0, table.size + 1, size, dtype=np.int32)
    rows = sparse.csr_array((data.ravel(), table.ravel(), starts), shape=(len(table), len(points)))
    right = 2 * np.pi**2 * u[inside] - rows @ np.where(inside, 0, u)
    strength = ("classical", {"theta": 0.25, "norm": "min"})
    solver = pyamg.ruge_stuben_solver(rows[:, inside], strength=strength)
    u[inside] = solver.solve(right, tol=1e-10, accel="bicgstab", maxiter=100)
    return u
