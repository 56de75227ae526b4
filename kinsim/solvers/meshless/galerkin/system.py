"""Solve for the free values at the nodes, and the pressure, without assembling a matrix."""

import math
import time
from typing import Any

import numpy as np
from scipy import sparse

from kinsim.compiled.halves import side_by_side
from kinsim.errors import RunError
from kinsim.numerics.arrays import Array
from kinsim.numerics.gmres import gmres
from kinsim.solvers.meshless.galerkin.preconditioner import linear_matrices
from kinsim.solvers.meshless.galerkin.problem import Problem
from kinsim.solvers.meshless.galerkin.reuse import shared_inverse
from kinsim.solvers.meshless.galerkin.stiffness import Stiffness
from kinsim.solvers.meshless.linear import ROUNDING_LIMIT, TOLERANCE
from kinsim.solvers.meshless.superlu import Inverse, TooLarge, fix_for_size

KRYLOV_VECTORS = 120
_ROUNDS = 12
_SOFT = 30  # times a node's own stiffness. Up to it, linear springs cost hardly an iteration.
_FAILURES = RuntimeError, ValueError, MemoryError, ArithmeticError
_RANGE = 1e100  # Beyond it a norm overflows or vanishes, and any start passes for the solution.


class System:
    """Each equation is divided by the root of its diagonal, so that units do not weigh."""

    def __init__(self, problem: Problem, methods: list[str]) -> None:
        """`methods` are those to try, in order. The first is set up while the stiffness is."""
        stiffness, loads = Stiffness(problem.materials), problem.loads
        self.problem, self.stiffness, self.loads = problem, stiffness, loads
        self.supports, self.points = problem.supports, problem.points
        self.shape = stiffness.space.count, stiffness.physics.components
        self.size = math.prod(self.shape)
        self.springs: Any = sum(loads.springs.values()) if loads.springs else None
        self.residual, self.iterations = 0.0, 0
        self.methods, self.inverting_seconds = methods, 0.0
        self._first: Inverse | Exception | None
        self._first, _ = side_by_side(self._first_inverse, stiffness.assemble)
        diagonal = self.linear.diagonal().reshape(self.shape).mean(axis=1).repeat(self.shape[1])
        # Linear elements are too stiff for the shortest waves.
        self.softening = 0.25 / diagonal.reshape(self.shape)
        pressures = stiffness.pressure_diagonal if stiffness.has_pressure else []
        self.scale = np.sqrt(np.append(diagonal, pressures))

    def _first_inverse(self) -> Inverse | Exception:
        matrix, self.gradient = linear_matrices(self.stiffness, self.supports)
        self.linear, began = self._with_springs_and_points(matrix), time.perf_counter()
        try:
            return self._inverse(self.methods[0])
        except _FAILURES as failure:
            return failure.with_traceback(None)
        finally:
            self.inverting_seconds = time.perf_counter() - began

    def _inverse(self, method: str) -> Inverse:
        with np.errstate(all="ignore"):
            return shared_inverse(self.linear, method, self.problem)

    def _with_springs_and_points(self, matrix: sparse.csr_array) -> sparse.csr_array:
        if self.springs is not None:
            matrix = matrix + self._nodal_springs(matrix.diagonal())
        if self.points.held:
            strength = 100 * abs(self.points.rows).sign().multiply(matrix.diagonal()).max(axis=1)
            matrix = matrix + self.points.columns @ self.points.rows.multiply(
                strength.toarray().reshape(-1, 1)
            )
        matrix.eliminate_zeros()
        return sparse.csr_array(matrix)

    def _nodal_springs(self, diagonal: Array) -> sparse.csr_array:
        """On linear elements if they are soft. The true matrix is far wider, and slow in 3D."""
        space, kept = self.stiffness.space, np.ones((self.springs.shape[0], 1))
        free = sparse.diags_array(self.supports.release(kept)[:, 0], format="csr")
        on_points = free @ abs(self.springs) @ free
        springs = space.on_linear_nodes(space.on_linear_nodes(on_points).T.tocsr())
        if (springs.sum(axis=1) > _SOFT * diagonal).any():
            springs = space.on_nodes(space.on_nodes(on_points).T.tocsr())
        return free[: self.size, : self.size] @ springs @ free[: self.size, : self.size]

    def forces(self, values: Array, pressure: Array) -> tuple[Array, Array]:
        forces, rest = self.stiffness.forces(values, pressure)
        if self.springs is not None:
            forces += self.springs @ values
        return forces, rest

    def solve(self, start: Array, tolerance: float | None) -> tuple[Array, Array]:
        """The values at all points, and the pressure. `start` meets all conditions."""
        size = max(np.abs(self.loads.total).max(), np.abs(start).max())
        if size > _RANGE or 0 < size < 1 / _RANGE:
            raise RunError(
                f"the loads or boundary values have a size of {size:.2g}, outside {1 / _RANGE:g} "
                f"to {_RANGE:g}; choose units nearer to the problem's scales"
            )
        methods, failures, too_large = self.methods, [], False
        for method in methods:
            try:
                inverse = self._first or self._inverse(method)
                if isinstance(inverse, Exception):
                    raise inverse
                with np.errstate(all="ignore"):
                    return self._iterated(start, inverse, tolerance)
            except _FAILURES as failure:
                self._first = None
                cause = "out of memory" if isinstance(failure, MemoryError) else str(failure)
                failures.append(f"{method}: {cause.strip()}")
                too_large = isinstance(failure, TooLarge)
        fix = 'set linear_solver.method = "direct"'
        if "direct" in methods:
            fix = "check that the conditions fix the solution, and take more nodes"
        fix += ", or a larger linear_solver.tolerance" * (tolerance is not None)
        fix = fix_for_size(methods) if too_large else fix
        raise RunError(f"the linear solve failed ({'; '.join(failures)}); {fix}")

    def _iterated(
        self, start: Array, inverse: Inverse, tolerance: float | None
    ) -> tuple[Array, Array]:
        def approximate(scaled: Array) -> Array:
            change = scaled / self.scale
            loads = (scaled[: self.size] * self.scale[: self.size]).reshape(self.shape)
            if self.gradient:  # The pressure comes first, and its forces then load the solid.
                pushes = np.empty(self.shape)
                self.gradient.multiply(change[self.size :, None], pushes.reshape(-1, 1))
                loads -= self.points.release(self.supports.release(pushes))
            nodal = inverse(loads.ravel()).reshape(self.shape) + loads * self.softening
            change[: self.size] = self.points.release(self.supports.release(nodal)).ravel()
            return change

        def product(unknowns: Array) -> Array:
            return self._scaled(*self.forces(*self._split(unknowns)))

        values, pressure = start.copy(), np.zeros(len(self.scale) - self.size)
        first = missed = math.inf
        for _ in range(_ROUNDS):
            forces, rest = self.forces(values, pressure)
            defect = -self._scaled(forces - self.loads.total, rest)
            before, missed = missed, float(np.linalg.norm(defect))
            first = missed if first == math.inf else first
            target = (tolerance or TOLERANCE) * first
            # On fine clouds and slender bodies the forces are less precise than the default.
            noise = 2e-15 * np.linalg.norm(
                values[: self.shape[0]].ravel() * self.scale[: self.size]
            )
            if tolerance is None and (missed <= ROUNDING_LIMIT * first or missed == first):
                target = max(target, float(noise))
            if missed <= target:
                self.residual = missed / first if missed < first else 0.0
                return values, pressure
            if not missed < before / 2:
                break
            change, steps = gmres(product, approximate, defect, 0.8 * target, KRYLOV_VECTORS)
            self.iterations += steps
            moved, raised = self._split(change)
            values, pressure = values + moved, pressure + raised
        raise ArithmeticError(f"the residual is {missed / first:.2g}, not {target / first:.2g}")

    def _split(self, unknowns: Array) -> tuple[Array, Array]:
        return self.supports.extend(unknowns[: self.size].reshape(self.shape)), unknowns[
            self.size :
        ]

    def _scaled(self, forces: Array, rest: Array) -> Array:
        nodal = self.points.release(self.supports.gather(forces))
        return np.asarray(np.concatenate([nodal.ravel(), -rest]) / self.scale)
