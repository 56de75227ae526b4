"""div(k ∇u) = f by collocation, with a u + b k ∂u/∂n = g on the boundary.

A node with b = 0 is eliminated. Any other boundary node has the equation in its own row and the
condition in its ghost's. At a corner that is the sum of its faces' conditions, each with its own
normal. Lengths are in spacings h, so the rows read

    −Δu − ∇k·∇u / k = −h² f / k    and    (h a / b k) u + ∂u/∂n = h g / b k.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sparse

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.equations.coefficients import gradient_of
from kinsim.solvers.meshless.equations.scalar import ScalarProblem
from kinsim.solvers.meshless.linear import LinearSolver
from kinsim.solvers.meshless.strong.nodes import Nodes, along, orders_along

SolverFor = Callable[[sparse.csr_array], LinearSolver]


class PoissonProblem(ScalarProblem):
    def solve(self, nodes: Nodes, solver_for: SolverFor) -> dict[str, Array]:
        dimension, count = self.cloud.dimension, nodes.unknowns
        h, points = self.cloud.spacing, nodes.points[: len(nodes.free)]
        k = self.conductivity(points)
        source = h**2 * self.laplacian(points) / k
        self._values = values = np.zeros(len(nodes.points))
        values[nodes.index] = self.given_values()
        minus_laplacian = {orders_along(dimension, i, i): -1.0 for i in range(dimension)}
        [matrix] = nodes.matrices(nodes.free, [minus_laplacian])
        if self.varies:
            drift = h * gradient_of(self.table.conductivity, points).T / k
            matrix -= along(drift, nodes.slopes(nodes.free))
        right, floating = -source, []
        if len(nodes.hosts):
            floating = self.floating(nodes.bodies(matrix))
            conditions, data = self._conditions(nodes)
            matrix, right = sparse.vstack([matrix, conditions], "csr"), np.append(right, data)
        right -= matrix @ values
        matrix = matrix[:, :count]
        if floating:
            values[:count] = self._solve_floating(nodes, matrix, right, floating, solver_for)
        else:
            values[:count] = solver_for(matrix).solve(right)
        self.floating_bodies = floating
        return {"u": self.levelled(values[nodes.index], self.cloud.position, floating)}

    def face_loads(self, nodes: Nodes) -> Array:
        """k ∂u/∂n for each row of the cloud's faces."""
        node = self.cloud.faces.node
        gradient = np.column_stack([slope @ self._values for slope in nodes.slopes(node)])
        return self.face_fluxes(self._values[nodes.index[node]], gradient / self.cloud.spacing)[0]

    def _conditions(self, nodes: Nodes) -> tuple[sparse.csr_array, Array]:
        dimension, h, hosts = self.cloud.dimension, self.cloud.spacing, nodes.hosts
        sums = np.zeros((len(self.given), dimension + 2))  # factors of ∇u and of u, and the value
        for face, a, b, value in self.fluxes():
            b = b * self.conductivity(self.cloud.position[self.cloud.faces.node[face]])
            rows = np.column_stack([self.cloud.faces.normal[face], h * a / b, h * value / b])
            np.add.at(sums, self.cloud.faces.node[face], rows)
        sums = sums[hosts] / np.linalg.norm(sums[hosts, :-1], axis=1, keepdims=True)
        slopes = nodes.slopes(hosts)
        matrix = sparse.csr_array(
            (sums[:, -2], (np.arange(len(hosts)), nodes.index[hosts])), shape=slopes[0].shape
        )
        for axis, slope in enumerate(slopes):
            matrix += sparse.diags_array(sums[:, axis]) @ slope
        return matrix, sums[:, -1]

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
        pins = [nodes.index[body[self.deepest(body)]] for body in bodies]
        springs = sparse.csr_array((np.ones(len(pins)), (pins, pins)), shape=matrix.shape)
        solver = solver_for(matrix + springs)
        k, uniform = self.conductivity(nodes.points[: len(nodes.free)]), np.zeros(len(right))
        uniform[: len(k)] = k.max() / k
        solution, response, gross = (solver.solve(b) for b in (right, uniform, np.abs(right)))
        for body, pin in zip(bodies, pins, strict=True):
            self.check_balance(body, abs(solution[pin] / gross[pin]) if gross[pin] else 0.0)
            own = nodes.index[body]
            solution[own] -= solution[pin] / response[pin] * response[own]
        return solution
