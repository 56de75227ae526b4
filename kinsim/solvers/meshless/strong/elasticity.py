"""div σ + f = 0 by collocation, with σ n = t for a traction.

A node that is held in every direction is eliminated. At any other boundary node let P project on
the directions in which it is held. Along P the node has its displacement and its ghost the
equation. Across P the node has the equation, and its ghost the sum of σ n = t over the node's
faces, each with its own normal; t is 0 on a face that is partly held.
"""

import numpy as np
import scipy.sparse as sparse
from scipy.linalg import pinvh

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.equations.boundary import Patch
from kinsim.solvers.meshless.equations.material import Material
from kinsim.solvers.meshless.equations.rigid import held_directions, refuse_rigid_motion
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.gaps import lining_a_slit
from kinsim.solvers.meshless.geometry.notches import notches
from kinsim.solvers.meshless.report import TENSOR
from kinsim.solvers.meshless.schema import Elasticity
from kinsim.solvers.meshless.strong.balance import Balance, restore_balance
from kinsim.solvers.meshless.strong.navier import navier_blocks, traction_blocks
from kinsim.solvers.meshless.strong.nodes import Nodes, stencil_radius
from kinsim.solvers.meshless.strong.poisson import SolverFor


class ElasticProblem:
    def __init__(self, table: Elasticity, cloud: Cloud, patches: list[Patch]) -> None:
        self.material, self.cloud, self.patches = Material(table), cloud, patches
        self.material.moduli(cloud.position)  # refuses those out of range
        self.axes = range(cloud.dimension)
        self.summary: dict[str, float] = {}
        self.held = held_directions(cloud, patches)
        self.given = np.trace(self.held, axis1=1, axis2=2) > cloud.dimension - 0.5
        surface = cloud.on_boundary
        refuse_rigid_motion(cloud.position[surface], self.held[surface])
        self.warnings: list[str] = []

    def exact(self, points: Array) -> Array | None:
        return self.material.exact(points)

    def solve(self, nodes: Nodes, solver_for: SolverFor) -> dict[str, Array]:
        dimension, count = self.cloud.dimension, nodes.unknowns
        values, prescribed = np.zeros((dimension, len(nodes.points))), self._prescribed()
        values[:, nodes.index[self.given]] = prescribed[self.given].T
        slopes = nodes.slopes(np.arange(len(self.given)))
        matrix, right = self._system(nodes, slopes)
        right.reshape(dimension, count)[:, : len(nodes.free)] += prescribed[nodes.free].T
        right -= matrix @ values.ravel()
        matrix = matrix[:, nodes.unknown_columns(dimension)]
        solver = solver_for(matrix)
        values[:, :count] = solver.solve(right).reshape(dimension, count)
        restore_balance(self._balances(nodes), values, solver.solve)
        gradient = np.stack([slope @ values.T for slope in slopes], axis=2) / self.cloud.spacing
        self._stress = stress = self.material.stress(gradient, self.cloud.position)
        return {
            "displacement": values.T[nodes.index],
            "stress": np.column_stack([stress[:, i, j] for i, j in TENSOR[dimension]]),
            "von_mises": self.material.von_mises(stress, self.cloud.position),
        }

    def face_loads(self, nodes: Nodes) -> Array:
        """σ n for each of the cloud's faces: from the stress where it is held, else as given."""
        loads = np.zeros_like(self.cloud.faces.normal)
        for patch in self.patches:
            held = self.material.held(patch.entry, patch.normal)
            reaction = np.einsum("nij,njk,nk->ni", held, self._stress[patch.node], patch.normal)
            given = self.material.traction(patch.entry, patch.position, patch.normal)
            loads[patch.face] = reaction + given
        return loads

    def _balances(self, nodes: Nodes) -> list[Balance]:
        if self.cloud.dimension != 2:
            return []
        found = list(notches(self.cloud, np.trace(self.held, axis1=1, axis2=2) > 0.5))
        if found:
            # Stencils that cross a slit carry force past the cut, and would spoil its balance.
            slits = lining_a_slit(self.cloud, stencil_radius(nodes.stencil, 2))
            found = [notch for notch in found if not np.isin(notch.cut, slits).any()]
        return [Balance(self.material, self.cloud, self.patches, nodes, notch) for notch in found]

    def _prescribed(self) -> Array:
        """The displacement in the held directions. An earlier entry wins, and symmetry yields."""
        values, loose = np.zeros_like(self.cloud.position), np.ones_like(self.cloud.position)
        mirror = np.zeros_like(self.held)
        for patch in reversed(self.patches):
            held = self.material.held(patch.entry, patch.normal)
            if patch.entry.symmetry:
                np.add.at(mirror, patch.node, held)
            elif patch.entry.displacement:
                own = np.ix_(patch.node, np.flatnonzero(held.any(axis=(0, 1))))
                data = self.material.displacement(patch.entry, patch.position, patch.normal)
                values[own], loose[own] = data[:, own[1][0]], 0
        # On a skew symmetry plane, the other components cancel the motion across it.
        for node in np.flatnonzero(mirror.any(axis=(1, 2)) & values.any(axis=1)):
            rows = loose[node, :, None] * mirror[node]
            inverse = pinvh(rows * loose[node], atol=1e-6)
            values[node] -= inverse @ rows @ values[node]
        return values

    def _system(
        self, nodes: Nodes, slopes: list[sparse.csr_array]
    ) -> tuple[sparse.csr_array, Array]:
        """A row for each unknown and a column for each point, one component after another."""
        free, hosts = nodes.free, nodes.hosts
        blocks, force = navier_blocks(self.material, nodes)
        self._refuse_loose_parts(nodes.bodies(blocks[0][0]))
        navier = sparse.block_array(blocks, format="csr")
        slopes = [slope[hosts] for slope in slopes]
        blocks, load = traction_blocks(self.material, nodes, slopes, *self._face_sums()[:, hosts])
        traction = sparse.block_array(blocks, format="csr")
        across = np.eye(len(self.axes)) - self.held
        at_free = sparse.eye_array(len(free), nodes.unknowns)
        at_ghosts = sparse.eye_array(len(hosts), nodes.unknowns, k=len(free))
        to_hosts = sparse.eye_array(len(free), format="csr")[nodes.index[hosts]]
        # With this sign the equation has a positive weight on the ghost.
        equation = _projected(across[free], at_free.T, sparse.eye_array(len(free))) - _projected(
            self.held[hosts], at_ghosts.T, to_hosts
        )
        condition = _projected(across[hosts], at_ghosts.T, sparse.eye_array(len(hosts)))
        own_value = sparse.eye_array(len(free), len(nodes.points))
        sliding = _projected(self.held[free], at_free.T, own_value)
        matrix = equation @ navier + condition @ traction + sliding
        return matrix, equation @ force.ravel() + condition @ load.ravel()

    def _face_sums(self) -> Array:
        """Of the normals and of the tractions, at each node that is not eliminated."""
        normal, load = sums = np.zeros((2, *self.cloud.position.shape))
        for patch in self.patches:
            own = ~self.given[patch.node]
            np.add.at(normal, patch.node[own], patch.normal[own])
            traction = self.material.traction(patch.entry, patch.position[own], patch.normal[own])
            np.add.at(load, patch.node[own], traction)
        return sums

    def _refuse_loose_parts(self, labels: Indices) -> None:
        bodies = np.unique(labels[~self.given])
        for label in bodies if len(bodies) > 1 else ():
            body = labels == label
            refuse_rigid_motion(self.cloud.position[body], self.held[body], is_whole=False)


def _projected(projector: Array, into: sparse.sparray, source: sparse.sparray) -> sparse.csr_array:
    """The matrix that takes vectors through `source`, projects each, and puts them `into` rows."""
    rows = [
        [into @ sparse.diags_array(entry) @ source for entry in row]
        for row in projector.transpose(1, 2, 0)
    ]
    return sparse.block_array(rows, format="csr")
