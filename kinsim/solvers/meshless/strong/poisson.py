"""Δu = f by collocation, with a u + b ∂u/∂n = g on the boundary.

A node with b = 0 is eliminated. Any other boundary node has the equation in its own row and the
condition in its ghost's. At a corner that is the sum of its faces' conditions, each with its own
normal. Lengths are in spacings h, so the rows read -Δu = -h² f and (h a / b) u + ∂u/∂n = h g / b.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sparse

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.boundary import Indices, Patch
from kinsim.solvers.meshless.formulas import EXACT, extent, place
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.linear import LinearSolver
from kinsim.solvers.meshless.scalar import ScalarData, factors
from kinsim.solvers.meshless.schema import Poisson
from kinsim.solvers.meshless.strong.nodes import Nodes, derivative

SolverFor = Callable[[sparse.csr_array], LinearSolver]


class PoissonProblem:
    def __init__(self, table: Poisson, cloud: Cloud, patches: list[Patch]) -> None:
        self.data, self.cloud, self.patches = ScalarData(table), cloud, patches
        self.warnings: list[str] = []
        self.summary: dict[str, float] = {}
        self.given = np.zeros(len(cloud.position), bool)
        self._anchored = self.given.copy()  # where a condition involves u itself
        for patch in patches:
            a, b = factors(patch)
            self.given[patch.node[b == 0]] = True
            self._anchored[patch.node[a != 0]] = True
            if (np.sign(a) * np.sign(b) < 0).any():
                self.warnings.append(
                    f"{patch.key}.robin: a and b differ in sign, so the solution may not be "
                    "unique; mind that the derivative is the outward one"
                )

    def exact(self) -> Array | None:
        return self.data.exact(self.cloud.position)

    def solve(self, nodes: Nodes, solver_for: SolverFor) -> dict[str, Array]:
        dimension, count = self.cloud.dimension, nodes.unknowns
        source = self.cloud.spacing**2 * self.data.laplacian(self.cloud.position[nodes.free])
        values = self._given_values(nodes)
        minus_laplacian = {derivative(dimension, k, k): -1.0 for k in range(dimension)}
        [matrix] = nodes.matrices(nodes.free, [minus_laplacian])
        right, floating = -source, []
        if len(nodes.hosts):
            floating = self._floating(nodes.bodies(matrix))
            conditions, data = self._conditions(nodes)
            matrix, right = sparse.vstack([matrix, conditions], "csr"), np.append(right, data)
        right -= matrix @ values
        matrix = matrix[:, :count]
        if floating:
            values[:count] = self._solve_floating(nodes, matrix, right, floating, solver_for)
        else:
            values[:count] = solver_for(matrix).solve(right)
        u = values[nodes.index]
        for body in floating:
            exact = self.data.exact(self.cloud.position[body])
            u[body] += (0 if exact is None else exact.mean()) - u[body].mean()
        return {"u": u}

    def _given_values(self, nodes: Nodes) -> Array:
        values, waiting = np.zeros(len(nodes.points)), self.given.copy()
        for patch in self.patches:
            a, b = factors(patch)
            own = (b == 0) & waiting[patch.node]
            values[nodes.index[patch.node[own]]] = self.data.boundary_value(patch, own) / a[own]
            waiting[patch.node[own]] = False
        return values

    def _conditions(self, nodes: Nodes) -> tuple[sparse.csr_array, Array]:
        dimension, h, hosts = self.cloud.dimension, self.cloud.spacing, nodes.hosts
        sums = np.zeros((len(self.given), dimension + 2))  # factors of ∇u and of u, and the value
        for patch in self.patches:
            own = ~self.given[patch.node]
            a, b = (factor[own] for factor in factors(patch))
            value = self.data.boundary_value(patch, own)
            rows = np.column_stack([patch.normal[own], h * a / b, h * value / b])
            np.add.at(sums, patch.node[own], rows)
        sums = sums[hosts] / np.linalg.norm(sums[hosts, :-1], axis=1, keepdims=True)
        slopes = nodes.matrices(hosts, [{derivative(dimension, k): 1.0} for k in range(dimension)])
        matrix = sparse.csr_array(
            (sums[:, -2], (np.arange(len(hosts)), nodes.index[hosts])), shape=slopes[0].shape
        )
        for axis, slope in enumerate(slopes):
            matrix += sparse.diags_array(sums[:, axis]) @ slope
        return matrix, sums[:, -1]

    def _floating(self, labels: Indices) -> list[Indices]:
        """The nodes of each body on which u is known only up to a constant."""
        loose = np.setdiff1d(labels, labels[self._anchored])
        return [np.flatnonzero(labels == label) for label in loose]

    def _solve_floating(
        self,
        nodes: Nodes,
        matrix: sparse.csr_array,
        right: Array,
        bodies: list[Indices],
        solver_for: SolverFor,
    ) -> Array:
        """Solve A u = b - λ on each body, with the constant source λ that lets it be solved.

        A spring at one node makes the matrix regular. It carries whatever the data leave over,
        so its stretch measures their imbalance, and λ is what relaxes it.
        """
        pins = [nodes.index[body[self._deepest(body)]] for body in bodies]
        springs = sparse.csr_array((np.ones(len(pins)), (pins, pins)), shape=matrix.shape)
        solver = solver_for(matrix + springs)
        uniform = (np.arange(len(right)) < len(nodes.free)).astype(float)
        solution, response, gross = (solver.solve(b) for b in (right, uniform, np.abs(right)))
        for body, pin in zip(bodies, pins, strict=True):
            self._check_balance(body, abs(solution[pin] / gross[pin]) if gross[pin] else 0.0)
            own = nodes.index[body]
            solution[own] -= solution[pin] / response[pin] * response[own]
        return solution

    def _deepest(self, body: Indices) -> int:
        points = self.cloud.position[body]
        distance = np.linalg.norm(points - points.mean(axis=0), axis=1)
        return int(np.lexsort((distance, self.cloud.on_boundary[body]))[0])

    def _check_balance(self, body: Indices, imbalance: float) -> None:
        """Sampling alone leaves O(h²) of smooth data, and O(h) of data that jump."""
        self.summary["imbalance"] = max(self.summary.get("imbalance", 0.0), imbalance)
        points = self.cloud.position[body]
        h = self.cloud.spacing / extent(points)
        entries = [patch.entry for patch in self.patches if len(patch.node)]
        derived = self.data.table.laplacian in (None, EXACT) and all(
            entry.neumann == EXACT for entry in entries
        )
        cause = (
            f"boundary: every condition on the body around {place(points[self._deepest(body)])} "
            "is Neumann, and the outward flux does not balance the integral of poisson.laplacian, "
            f"by {100 * imbalance:.2g}% of their sum"
        )
        if imbalance > min(0.005 + 2 * h, 0.3) and not derived:
            raise CaseError(f"{cause}; balance them, or give u on a part of the boundary")
        if imbalance > 1e-6 + 5 * h**2 and not derived:
            self.warnings.append(
                f"{cause}, which was taken off the source; check that this falls with more nodes"
            )
