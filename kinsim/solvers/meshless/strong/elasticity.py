"""Navier's equation μ Δu + (λ + μ) ∇ div u + f = 0 by collocation, with σ n = t for a traction.

A node with a displacement is eliminated. At any other boundary node let P project on the normals
of its symmetry faces, if it has any. Along P the node has P u = 0 and its ghost the equation.
Across P the node has the equation, and its ghost the sum of σ n = t over the node's faces, each
with its own normal; t is 0 on a symmetry face. Lengths are in spacings and moduli in λ + 2μ.
"""

import itertools

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.equations.boundary import Patch
from kinsim.solvers.meshless.equations.material import Material
from kinsim.solvers.meshless.equations.rigid import held_directions, refuse_rigid_motion
from kinsim.solvers.meshless.formulas import place
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.gaps import lining_a_slit
from kinsim.solvers.meshless.geometry.notches import notches, reentrant
from kinsim.solvers.meshless.report import TENSOR
from kinsim.solvers.meshless.schema import Elasticity
from kinsim.solvers.meshless.strong.balance import Balance, restore_balance
from kinsim.solvers.meshless.strong.nodes import Nodes, orders_along, stencil_radius
from kinsim.solvers.meshless.strong.poisson import SolverFor


class ElasticProblem:
    def __init__(self, table: Elasticity, cloud: Cloud, patches: list[Patch]) -> None:
        self.material, self.cloud, self.patches = Material(table), cloud, patches
        self.lam, self.mu = (modulus[0] for modulus in self.material.moduli(cloud.position))
        self.modulus = self.lam + 2 * self.mu
        self.axes = range(cloud.dimension)
        self.summary: dict[str, float] = {}
        self.held = held_directions(cloud, patches)
        self.given = np.trace(self.held, axis1=1, axis2=2) > cloud.dimension - 0.5
        surface = cloud.on_boundary
        refuse_rigid_motion(cloud.position[surface], self.held[surface])
        self.warnings = [] if table.exact else _corner_warnings(cloud, self.given)
        if self.lam > 20 * self.mu:
            self.warnings.append(
                "elasticity.poisson_ratio: a nearly incompressible solid magnifies the error; "
                "raise stencil.degree, and compare with a finer cloud"
            )

    def exact(self, points: Array) -> Array | None:
        return self.material.exact(points)

    def solve(self, nodes: Nodes, solver_for: SolverFor) -> dict[str, Array]:
        dimension, count = self.cloud.dimension, nodes.unknowns
        values = self._given_values(nodes)
        first = [{orders_along(dimension, k): 1.0} for k in self.axes]
        slopes = nodes.matrices(np.arange(len(self.given)), first)
        matrix, right = self._system(nodes, slopes)
        right -= matrix @ values.ravel()
        matrix = matrix[:, nodes.unknown_columns(dimension)]
        solver = solver_for(matrix)
        values[:, :count] = solver.solve(right).reshape(dimension, count)
        restore_balance(self._balances(nodes), values, solver.solve)
        gradient = np.stack([slope @ values.T for slope in slopes], axis=2) / self.cloud.spacing
        stress = self.material.stress(gradient, self.cloud.position)
        return {
            "displacement": values.T[nodes.index],
            "stress": np.column_stack([stress[:, i, j] for i, j in TENSOR[dimension]]),
            "von_mises": self.material.von_mises(stress, self.cloud.position),
        }

    def _balances(self, nodes: Nodes) -> list[Balance]:
        if self.cloud.dimension != 2:
            return []
        found = list(notches(self.cloud, np.trace(self.held, axis1=1, axis2=2) > 0.5))
        if found:
            # Stencils that cross a slit carry force past the cut, and would spoil its balance.
            slits = lining_a_slit(self.cloud, stencil_radius(nodes.stencil, 2))
            found = [notch for notch in found if not np.isin(notch.cut, slits).any()]
        return [Balance(self.material, self.cloud, self.patches, nodes, notch) for notch in found]

    def _given_values(self, nodes: Nodes) -> Array:
        """By (axis, point). Where symmetry faces hold a corner in every direction, it stays 0."""
        values = np.zeros((self.cloud.dimension, len(nodes.points)))
        for patch in reversed(self.patches):
            if patch.entry.displacement:
                displacement = self.material.displacement(patch.entry, patch.position, patch.normal)
                values[:, nodes.index[patch.node]] = displacement.T
        return values

    def _system(
        self, nodes: Nodes, slopes: list[sparse.csr_array]
    ) -> tuple[sparse.csr_array, Array]:
        """A row for each unknown and a column for each point, one component after another."""
        free, hosts = nodes.free, nodes.hosts
        navier, force = self._navier(nodes)
        traction, load = self._traction(nodes, [slope[hosts] for slope in slopes])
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
        return matrix, equation @ force + condition @ load

    def _navier(self, nodes: Nodes) -> tuple[sparse.csr_array, Array]:
        """Minus the operator at the free nodes, and the body force."""
        dimension, shear = self.cloud.dimension, self.mu / self.modulus
        pairs, operators = list(itertools.combinations_with_replacement(self.axes, 2)), []
        for i, j in pairs:
            operator = {orders_along(dimension, k, k): -shear for k in self.axes if i == j}
            operators.append(
                operator | {orders_along(dimension, i, j): -1 if i == j else shear - 1}
            )
        blocks = dict(zip(pairs, nodes.matrices(nodes.free, operators), strict=True))
        self._refuse_loose_parts(nodes.bodies(blocks[0, 0]))
        rows = [[blocks[min(i, j), max(i, j)] for j in self.axes] for i in self.axes]
        force = self.material.body_force(self.cloud.position[nodes.free]) / self.modulus
        return sparse.block_array(rows, format="csr"), self.cloud.spacing**2 * force.T.ravel()

    def _traction(
        self, nodes: Nodes, slopes: list[sparse.csr_array]
    ) -> tuple[sparse.csr_array, Array]:
        """σ n at the nodes that have a ghost, and its value."""
        normal, load = np.zeros((2, *self.cloud.position.shape))
        for patch in self.patches:
            own = ~self.given[patch.node]
            np.add.at(normal, patch.node[own], patch.normal[own])
            traction = self.material.traction(patch.entry, patch.position[own], patch.normal[own])
            np.add.at(load, patch.node[own], traction)
        length = np.linalg.norm(normal[nodes.hosts], axis=1)
        n = [sparse.diags_array(column / length) for column in normal[nodes.hosts].T]
        lam, mu = self.lam / self.modulus, self.mu / self.modulus
        outward = sum(n[k] @ slopes[k] for k in self.axes)
        rows = [
            [lam * n[i] @ slopes[j] + mu * n[j] @ slopes[i] for j in self.axes] for i in self.axes
        ]
        for i in self.axes:
            rows[i][i] += mu * outward
        load = load[nodes.hosts].T / length / self.modulus
        return sparse.block_array(rows, format="csr"), self.cloud.spacing * load.ravel()

    def _refuse_loose_parts(self, labels: Indices) -> None:
        bodies = np.unique(labels[~self.given])
        for label in bodies if len(bodies) > 1 else ():
            body = labels == label
            refuse_rigid_motion(self.cloud.position[body], self.held[body], is_whole=False)


def _corner_warnings(cloud: Cloud, given: NDArray[np.bool_]) -> list[str]:
    corners = reentrant(cloud)
    if not len(corners := corners[~given[corners]]):
        return []
    if len(bare := corners[np.bincount(cloud.faces.node)[corners] == 1]):
        return [
            f"cloud.file: the re-entrant corner beside {place(cloud.position[bare[0]])} has no "
            "point that both its sides share, so the displacement may be wrong severalfold; add one"
        ]
    kind, harm = {
        2: ("corner", "converges only at first order, and is often 10% low on a coarse cloud"),
        3: ("edge", "may be wrong severalfold, and need not settle with more nodes"),
    }[cloud.dimension]
    return [
        f"cloud.count: the stress is singular on the re-entrant {kind} at "
        f"{place(cloud.position[corners[0]])}, so the displacement {harm}; compare with a much "
        f"finer cloud, or round the {kind}"
    ]


def _projected(projector: Array, into: sparse.sparray, source: sparse.sparray) -> sparse.csr_array:
    """The matrix that takes vectors through `source`, projects each, and puts them `into` rows."""
    rows = [
        [into @ sparse.diags_array(entry) @ source for entry in row]
        for row in projector.transpose(1, 2, 0)
    ]
    return sparse.block_array(rows, format="csr")
