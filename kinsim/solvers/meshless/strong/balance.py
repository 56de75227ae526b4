"""Equilibrium around re-entrant corners in the plane, which collocation alone lacks.

Stencils cannot follow the singular solution there, and their errors add up to a false point load.
It fades only as about √h, and can change a frame's deflection severalfold. So each corner gets an
unknown load, chosen to put a polygon around it in balance. For each rigid motion w that reads

    ∫ w·σ n over the cut  +  ∫ w·traction over the surface  +  ∫ w·body force over the polygon = 0.

The rules are of fourth order, so a smooth solution keeps its accuracy. Lengths are in spacings.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse as sparse

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.equations.boundary import Patch
from kinsim.solvers.meshless.equations.material import Material, hooke
from kinsim.solvers.meshless.equations.rigid import rigid_motions
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.notches import Notch
from kinsim.solvers.meshless.strong.nodes import Nodes, orders_along

_LOADED = 2.6  # The radius over which a corner's load is spread.
_GAUSS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2
_TRIANGLE = (1 + 3 * np.eye(3)) / 6  # Three points of equal weight, by (point, vertex).


class Balance:
    """`rows` @ values + `known` = 0, with values by (component, point)."""

    def __init__(
        self, material: Material, cloud: Cloud, patches: Sequence[Patch], nodes: Nodes, notch: Notch
    ) -> None:
        self.material, self.cloud, self.nodes = material, cloud, nodes
        self._origin = cloud.position[notch.corners[0]]
        self.rows = self._across_cut(notch.cut)
        self.known = self._over_surface(notch.surface, patches) + self._inside(notch.triangles)
        self.loads = self._loads(notch)

    def _local(self, nodes: Indices) -> Array:
        return np.asarray((self.cloud.position[nodes] - self._origin) / self.cloud.spacing)

    def _across_cut(self, cut: Indices) -> sparse.csr_array:
        """The trapezoid rule, corrected by the slopes at the ends of each edge."""
        ends, sign = cut.T.ravel(), np.repeat([1, -1], len(cut))[:, None]
        edge = np.tile(self._local(cut[:, 1]) - self._local(cut[:, 0]), (2, 1))
        w = rigid_motions(self._local(ends))
        change = rigid_motions(self._local(ends) + edge) - w
        points, outward = self.cloud.position[ends], edge[:, ::-1] * [1, -1]
        traction = _traction_factors(*self.material.moduli(points), outward)
        gradients = self.material.moduli_gradients(points)
        growth = [self.cloud.spacing * (gradient * edge).sum(axis=1) for gradient in gradients]
        first = np.einsum("mei,eikl->lkme", w / 2 + sign * change / 12, traction)
        first += np.einsum(
            "mei,eikl->lkme", sign * w / 12, _traction_factors(growth[0], growth[1], outward)
        )
        second = np.einsum("mei,eikl,en->lnkme", sign * w / 12, traction, edge)
        orders = [(0,), (1,), *itertools.product(range(2), repeat=2)]
        slopes = self.nodes.matrices(ends, [{orders_along(2, *axes): 1.0} for axes in orders])
        factors = [*first, *second.reshape(4, *first.shape[1:])]
        blocks = [
            sum(sparse.csr_array(f[k]) @ slope for f, slope in zip(factors, slopes, strict=True))
            for k in range(2)
        ]
        return sparse.hstack(blocks, "csr")

    def _over_surface(self, surface: Indices, patches: Sequence[Patch]) -> Array:
        """Each half of an edge has the condition of the face at its own end."""
        start, other = surface.T.ravel(), surface[:, ::-1].T.ravel()
        edge = np.tile(self._local(surface[:, 1]) - self._local(surface[:, 0]), (2, 1))
        length = np.linalg.norm(edge, axis=1)
        normal, faces = edge[:, ::-1] * [1, -1] / length[:, None], self.cloud.faces
        near = np.flatnonzero(np.isin(faces.node, start))
        fit = np.where(faces.node[near] == start[:, None], normal @ faces.normal[near].T, -2)
        face, total = near[fit.argmax(axis=1)], np.zeros(3)
        for patch, share in itertools.product(patches, _GAUSS / 2):
            if (own := np.isin(face, patch.face)).any():
                a, b = self.cloud.position[start[own]], self.cloud.position[other[own]]
                points = a + share * (b - a)
                traction = self.material.traction(patch.entry, points, normal[own])
                total += self._work(points, traction, length[own] / 4)
        return np.asarray(total * self.cloud.spacing)

    def _inside(self, triangles: Indices) -> Array:
        vertices = self._local(triangles)
        area = np.linalg.det(vertices[:, 1:] - vertices[:, :1]) / 2
        points = (_TRIANGLE @ self.cloud.position[triangles]).reshape(-1, 2)
        work = self._work(points, self.material.body_force(points), np.repeat(area / 3, 3))
        return work * self.cloud.spacing**2

    def _work(self, points: Array, values: Array, weights: Array) -> Array:
        w = rigid_motions((points - self._origin) / self.cloud.spacing)
        return np.asarray(np.einsum("mpi,pi,p->m", w, values, weights))

    def _loads(self, notch: Notch) -> sparse.csr_array:
        """A right side for each motion, on the equations of the nodes nearest the corners."""
        near = np.unique(notch.triangles)
        points = self._local(near)
        distance = np.linalg.norm(points[:, None] - self._local(notch.corners), axis=2).min(axis=1)
        local = self.cloud.local_spacing[near] / self.cloud.spacing
        share = np.maximum(1 - (distance / (_LOADED * local)) ** 2, 0)
        loads = rigid_motions(points) * share[:, None]
        columns = self.nodes.index[near][:, None] + self.nodes.unknowns * np.arange(2)
        motion = np.broadcast_to(np.arange(len(loads))[:, None, None], loads.shape)
        places = motion.ravel(), np.broadcast_to(columns, loads.shape).ravel()
        return sparse.csr_array(
            (loads.ravel(), places), shape=(len(loads), 2 * self.nodes.unknowns)
        )


def _traction_factors(lam: Array, mu: Array, normal: Array) -> Array:
    """Those of ∂u_k/∂x_l in component i of σ n, by (point, i, k, l)."""
    units = np.broadcast_to(np.eye(4).reshape(4, 1, 2, 2), (4, len(lam), 2, 2))
    moduli = np.array([hooke(lam, mu, unit) for unit in units]).reshape(2, 2, -1, 2, 2)
    return np.asarray(np.einsum("kleij,ej->eikl", moduli, normal))


def restore_balance(
    balances: Sequence[Balance], values: Array, solve: Callable[[Array], Array]
) -> None:
    """Add to the unknowns in `values` the response to the loads that balance every polygon."""
    if not balances:
        return
    count = balances[0].nodes.unknowns
    rows = sparse.vstack([balance.rows for balance in balances], "csr")
    loads = sparse.vstack([balance.loads for balance in balances], "csr")
    unknown = rows[:, balances[0].nodes.unknown_columns(2)]
    effects = [unknown @ solve(loads[[k]].toarray()[0]) for k in range(loads.shape[0])]
    excess = rows @ values.ravel() + np.concatenate([balance.known for balance in balances])
    sizes = np.linalg.solve(np.transpose(effects), excess)
    values[:, :count] -= solve(sizes @ loads).reshape(-1, count)
