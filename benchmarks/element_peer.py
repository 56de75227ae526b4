"""The peer of `meshless-galerkin`: scikit-fem's quadratic elements on regular meshes."""

from collections.abc import Callable

import numpy as np
import pyamg
import skfem
from scipy.sparse.linalg import cg, splu
from skfem.helpers import ddot, dot, grad, sym_grad, trace


def by_superlu(matrix, right, motions):
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0}
    return splu(matrix.tocsc(), **options, options={"SymmetricMode": True}).solve(right)


def by_aggregation(matrix, right, motions):
    cycle = pyamg.smoothed_aggregation_solver(matrix, motions, max_coarse=300, coarse_solver="splu")
    return cg(matrix, right, rtol=1e-10, maxiter=500, M=cycle.aspreconditioner())[0]


def by_classical_multigrid(matrix, right, motions):
    strength = ("classical", {"theta": 0.25, "norm": "min"})
    cycle = pyamg.ruge_stuben_solver(matrix, strength, max_coarse=300, coarse_solver="splu")
    return cg(matrix, right, rtol=1e-10, maxiter=500, M=cycle.aspreconditioner())[0]


def poisson(cells: int, source: Callable, solve: Callable):
    """−Δu = source on the unit square, with u = 0 around it."""
    ticks = np.linspace(0, 1, cells + 1)
    mesh = skfem.MeshTri.init_tensor(ticks, ticks)
    basis = skfem.Basis(mesh, skfem.ElementTriP2(), intorder=3)
    matrix = skfem.BilinearForm(lambda u, v, _: dot(grad(u), grad(v))).assemble(basis)
    right = skfem.LinearForm(lambda v, w: source(*w.x) * v).assemble(basis)
    inner, free_right, u, free = skfem.condense(matrix, right, D=basis.get_dofs())
    u[free] = solve(inner, free_right, None)
    return mesh, u


def poisson_error(mesh, u, exact: Callable) -> float:
    basis = skfem.Basis(mesh, skfem.ElementTriP2(), intorder=6)
    square = skfem.Functional(lambda w: (w["u"] - exact(*w.x)) ** 2)
    return float(np.sqrt(square.assemble(basis, u=basis.interpolate(u))))


def cook(cells: int, solve: Callable) -> float:
    """The deflection of Cook's panel in plane stress, with ν = 1/3."""
    ticks = np.linspace(0, 1, cells + 1)
    square = skfem.MeshTri.init_tensor(ticks, ticks)
    s, t = square.p
    # Mirrored, so that the cells are cut along their short diagonals.
    mesh = skfem.MeshTri(np.array([48 * s, 44 * s + (1 - t) * (44 - 28 * s)]), square.t)
    return _cantilever(mesh, skfem.ElementTriP2(), 3 / 8, 3 / 8, 1 / 16, [48, 52], solve)


def block(cells: int, solve: Callable) -> float:
    """The deflection of a clamped block of 5 × 1 × 1, with ν = 0.45."""
    across = np.linspace(0, 1, cells + 1)
    mesh = skfem.MeshTet.init_tensor(np.linspace(0, 5, 5 * cells + 1), across, across)
    lam, mu = 0.45 / (1.45 * 0.1), 1 / 2.9
    return _cantilever(mesh, skfem.ElementTetP2(), lam, mu, 1.0, [5, 0.5, 0.5], solve)


def _cantilever(mesh, element, lam, mu, traction, tip, solve) -> float:
    """Clamped at x = 0, and sheared along the last axis at the other end."""
    element, d = skfem.ElementVector(element), mesh.dim()
    basis = skfem.Basis(mesh, element, intorder=2)

    def energy(u, v, _):
        a, b = sym_grad(u), sym_grad(v)
        return 2 * mu * ddot(a, b) + lam * trace(a) * trace(b)

    matrix = skfem.BilinearForm(energy).assemble(basis)
    end = mesh.facets_satisfying(lambda x: np.isclose(x[0], tip[0]))
    right = skfem.LinearForm(lambda v, _: traction * v[d - 1]).assemble(basis.boundary(end, 2))
    held = basis.get_dofs(lambda x: np.isclose(x[0], 0))
    inner, free_right, u, free = skfem.condense(matrix, right, D=held)
    axis, x = np.arange(len(u))[free] % d, basis.doflocs[:, free]
    turns = [(axis == a) * x[b] - (axis == b) * x[a] for a in range(d) for b in range(a)]
    motions = np.column_stack([*(axis == a for a in range(d)), *turns]).astype(float)
    u[free] = solve(inner.tobsr((d, d)) if solve is by_aggregation else inner, free_right, motions)
    return float(u[np.linalg.norm(basis.doflocs.T - tip, axis=1).argmin() + d - 1])
