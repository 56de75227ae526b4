"""Sparse linear systems. No solution is returned until its true residual has been checked."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import LinearOperator, bicgstab

from kinsim.errors import RunError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.cholesky import Cholesky
from kinsim.solvers.meshless.superlu import (
    Inverse,
    TooLarge,
    excess,
    factors,
    fix_for_size,
)

TOLERANCE = 1e-10
# `thinned` stands in for `direct`, so it goes on to rounding. It leaves out entries below _FAINT.
_THINNED_TOLERANCE, _FAINT = 1e-13, 0.005
ITERATIONS = 50  # between looks at the true residual
ROUNDS = 12
# `auto` takes SuperLU only for factors below this size.
DIRECT_BYTES = 4e9
# No solution passes on account of rounding if it misses by more, or is less certain.
ROUNDING_LIMIT = 1e-4


def factor_bytes(nodes: int, stencil: int, dimension: int, components: int) -> float:
    """About the memory of SuperLU's factors, after the fill of nested dissection."""
    per_node = {
        1: 4.0 * stencil,
        2: 1.1 * stencil * math.log2(nodes + 1),
        3: 14 * stencil ** (2 / 3) * nodes ** (1 / 3),
    }[dimension]
    return 12 * components**2 * nodes * min(per_node, nodes)


def system_size(nodes: int, stencil: int, dimension: int, parts: int) -> tuple[int, int, float]:
    """About the unknowns, the entries of the matrix and the bytes of its factors."""
    return nodes * parts, nodes * stencil * parts**2, factor_bytes(nodes, stencil, dimension, parts)


def methods_for(
    method: str, nodes: int, stencil: int, dimension: int, parts: int, ghosts: bool = False
) -> list[str]:
    """The methods to try, in order, on a system with `parts` unknowns a node."""
    if method != "auto":
        return [method]
    system = _, _, size = system_size(nodes, stencil, dimension, parts)
    if (dimension == 1 and not excess(*system)) or size < 1e7:
        return ["direct"]
    # Factors of each component alone take a third of the memory and a tenth of the time.
    blocks = ["blocks"] if parts == 3 and size / 3 <= DIRECT_BYTES else []
    if size > DIRECT_BYTES or excess(*system):
        return ["amg", *blocks, "ilu"]
    if blocks and ghosts:  # Multigrid seldom copes with tractions, and this is small.
        return ["blocks", "direct"]
    return ["direct", "ilu"] if dimension == 2 and parts > 1 else ["amg", *blocks, "direct"]


class LinearSolver:
    """Solves A u = b for any number of b. A vector's unknowns come one component after another."""

    def __init__(
        self,
        matrix: sparse.csr_array,
        methods: Sequence[str],
        tolerance: float | None = None,
        components: int = 1,
        position: Array | None = None,
    ) -> None:
        """The `position` of each unknown says that the matrix is symmetric, and speeds `direct`."""
        self.matrix, self.methods, self.position = matrix, list(methods), position
        self.tolerance, self.components = tolerance, components
        self.residual = 0.0  # the largest |b - A u| / |b| so far
        self.iterations, self.seconds = 0, 0.0
        self.failures: list[str] = []
        self._inverse: Inverse | None = None
        self._is_regular = False

    def solve(self, right: Array) -> Array:
        scale = np.abs(right).max(initial=0)
        if not (np.isfinite(scale) and np.isfinite(self.matrix.data).all()):
            raise RunError("the linear system is not finite; check the stencil and the data")
        if scale == 0:
            return np.zeros_like(right)
        too_large = False
        while self.methods:
            began = time.perf_counter()
            try:
                with np.errstate(all="ignore"):
                    # BiCGSTAB's tests for breakdown are absolute.
                    return scale * self._attempt(self.methods[0], right / scale)
            except (RuntimeError, ValueError, MemoryError, ArithmeticError) as failure:
                cause = "out of memory" if isinstance(failure, MemoryError) else str(failure)
                self.failures.append(f"{self.methods.pop(0)}: {cause.strip()}")
                self._inverse, too_large = None, isinstance(failure, TooLarge)
            finally:
                self.seconds += time.perf_counter() - began
        tried_direct = any(failure.startswith("direct") for failure in self.failures)
        fix = 'set linear_solver.method = "direct"'
        if tried_direct:
            fix = "check that the conditions fix the solution, and take more nodes or neighbours"
        if too_large:
            fix = fix_for_size([failure.partition(":")[0] for failure in self.failures])
        elif self.tolerance is not None:
            fix += ", or a larger linear_solver.tolerance"
        raise RunError(f"the linear solve failed ({'; '.join(self.failures)}); {fix}")

    def _attempt(self, method: str, right: Array) -> Array:
        if self._inverse is None:
            self._inverse = self._inverted(method)
        norm = float(np.linalg.norm(right))
        target = (
            self.tolerance or (_THINNED_TOLERANCE if method == "thinned" else TOLERANCE)
        ) * norm
        solution = self._inverse(right) if method == "direct" else np.zeros_like(right)
        defect, missed = right - self.matrix @ solution, math.inf
        # Refinement hardly betters Cholesky's solution, and one shows if the matrix is singular.
        if self._is_regular and (first := float(np.linalg.norm(defect))) <= target:
            self.residual = max(self.residual, first / norm)
            return solution
        for _ in range(ROUNDS):
            if method == "direct":
                change = self._inverse(defect)
                # A singular matrix can leave a small residual, but refinement does not settle.
                settled = np.linalg.norm(change) <= ROUNDING_LIMIT * np.linalg.norm(solution)
            else:
                change, settled = self._iterate(self._inverse, defect, target), np.True_
            solution += change
            defect = right - self.matrix @ solution
            before, missed = missed, float(np.linalg.norm(defect))
            if settled and (missed <= target or self._is_rounding(missed, norm, solution)):
                self.residual = max(self.residual, missed / norm)
                self._is_regular = isinstance(self._inverse, Cholesky)
                return solution
            if not missed < min(before / 2, 100 * norm):
                break
        if not settled:
            raise ArithmeticError("the matrix is singular to rounding")
        raise ArithmeticError(f"the residual is {missed / norm:.2g}, not {target / norm:.2g}")

    def _is_rounding(self, missed: float, norm: float, solution: Array) -> bool:
        """On fine clouds A u itself is less precise than the default tolerance."""
        if self.tolerance is not None or not missed <= ROUNDING_LIMIT * norm:
            return False
        noise = np.finfo(float).eps * np.linalg.norm(abs(self.matrix) @ np.abs(solution))
        return bool(missed <= 10 * noise)

    def _iterate(self, inverse: Inverse, defect: Array, target: float) -> Array:
        def count(_: Array) -> None:
            self.iterations += 1

        size = np.linalg.norm(defect)
        change, _ = bicgstab(
            self.matrix,
            defect / size,
            rtol=0.5 * target / size,
            maxiter=ITERATIONS * self.components,
            M=LinearOperator(self.matrix.shape, inverse, dtype=float),
            callback=count,
        )
        return size * change

    def _inverted(self, method: str) -> Inverse:
        if method == "direct":
            if self.position is not None:
                with suppress(np.linalg.LinAlgError):
                    return Cholesky(self.matrix, self.position)
            return factors(self.matrix)
        if method == "ilu":
            return factors(self.matrix, incomplete=True)
        if method == "blocks":
            return _by_component(self.matrix, self.components, factors)
        from kinsim.solvers.meshless.coarsening import thinned
        from kinsim.solvers.meshless.multigrid import classical_cycle, stable_cycle

        if method == "thinned":
            return classical_cycle(thinned(self.matrix, _FAINT))
        if self.components == 1:
            return classical_cycle(self.matrix)
        return _by_component(self.matrix, self.components, stable_cycle)


def _by_component(
    matrix: sparse.csr_array, components: int, invert: Callable[[sparse.csr_array], Inverse]
) -> Inverse:
    """Block Gauss-Seidel over the components of a vector, with `invert` for each."""
    size = matrix.shape[0] // components
    spans = [slice(k * size, (k + 1) * size) for k in range(components)]
    blocks = [(span, invert(matrix[span, span]), matrix[span, : span.start]) for span in spans]

    def apply(right: Array) -> Array:
        solution = np.empty_like(right)
        for span, cycle, earlier in blocks:
            solution[span] = cycle(right[span] - earlier @ solution[: span.start])
        return solution

    return apply
