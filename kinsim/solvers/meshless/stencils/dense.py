"""Weights by LAPACK: slow, but sound where a stencil is rank deficient.

With P the monomials at the nodes, least squares takes w = W (PᵀW)⁺ Lp for W² = exp(-r²/σ²), and
a radial basis solves [A P; Pᵀ 0] [w; λ] = [Lψ; Lp] for A = ψ(|x_i - x_j|).
"""

import contextlib

import numpy as np
from numpy.typing import NDArray

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.stencils.basis import Basis

_TOLERANCE = 1e-7


def dense_weights(offsets: Array, basis: Basis) -> tuple[Array, NDArray[np.bool_]]:
    """Weights by (stencil, node, operator) from offsets in spacings, and which stencils hold."""
    size = offsets.shape[1]
    radius = np.linalg.norm(offsets, axis=2).max(axis=1)[:, None, None]
    x = offsets / radius
    p = (x[:, :, None] ** basis.exponents).prod(axis=3).transpose(0, 2, 1)
    wanted = basis.on_monomials.T / radius ** basis.exponents.sum(axis=1)[:, None]
    if basis.name == "monomial":
        width = basis.width / radius if basis.width else 1 / 3
        w = np.exp(-np.square(x / width).sum(axis=2) / 2)[:, :, None]
        inverse = w * np.linalg.pinv(p * w.transpose(0, 2, 1), 1e-13)
        weights = inverse @ wanted
        weights += inverse @ (wanted - p @ weights)
        return weights, _holds(p, weights, wanted)
    matrix, right = _saddle(x, radius, basis, p, wanted)
    solution: NDArray[np.floating] = np.full_like(right, np.nan)
    with contextlib.suppress(np.linalg.LinAlgError):
        solution = np.linalg.solve(matrix, right)
    redo = ~_holds(matrix, solution, right)
    if p.shape[1]:
        redo |= np.linalg.matrix_rank(p) < p.shape[1]
    solution[redo] = np.linalg.pinv(matrix[redo], 1e-15, hermitian=True) @ right[redo]
    weights = np.asarray(solution[:, :size], float)
    holds = _holds(p, weights, wanted)
    return weights, holds if p.shape[1] > x.shape[2] else holds & _spans(x)


def radial_condition(offsets: Array, basis: Basis) -> Array:
    """The condition number of each stencil's radial matrix."""
    apart = np.square(offsets[:, :, None] - offsets[:, None]).sum(axis=3)
    return np.asarray(np.linalg.cond(_radial(basis.name, apart, basis.width**2)[0]))


def _spans(x: Array) -> NDArray[np.bool_]:
    return np.asarray(np.linalg.matrix_rank(x, tol=_TOLERANCE) == x.shape[2])


def _holds(matrix: Array, solution: NDArray[np.floating], right: Array) -> NDArray[np.bool_]:
    miss = np.abs(matrix @ solution - right).max(axis=1, initial=0)
    # The right side is zero for a second derivative of linear monomials.
    size, fallback = (np.abs(part).max(axis=1, initial=0) for part in (right, solution))
    return np.asarray((miss <= _TOLERANCE * np.where(size > 0, size, fallback)).all(axis=1))


def _saddle(x: Array, radius: Array, basis: Basis, p: Array, wanted: Array) -> tuple[Array, Array]:
    shape = np.square(basis.width / radius)
    a = _radial(basis.name, np.square(x[:, :, None] - x[:, None]).sum(axis=3), shape)[0]
    psi, first, second = _radial(basis.name, np.square(x).sum(axis=2, keepdims=True), shape)
    trace = np.trace(basis.curvature, axis1=1, axis2=2)
    bend = np.einsum("sni,kij,snj->snk", x, basis.curvature, x)
    applied = psi * basis.value - first * (x @ basis.slope.T) / radius
    applied += (first * trace + second * bend) / radius**2
    corner = np.zeros((len(x), p.shape[1], p.shape[1]))
    matrix = np.block([[a, p.transpose(0, 2, 1)], [p, corner]])
    return matrix, np.concatenate([applied, wanted], axis=1)


def _radial(name: str, r2: Array, shape2: Array | float) -> tuple[Array, Array, Array]:
    """ψ, Dψ and D²ψ for D = (1/r) d/dr. What is singular at r = 0 counts as zero there."""
    if name == "gaussian":
        psi = np.exp(-r2 / shape2)
        return psi, -2 * psi / shape2, 4 * psi / shape2**2
    if name in ("polyharmonic", "linear"):
        r = np.sqrt(r2)
        inverse = np.divide(1, r, out=np.zeros_like(r), where=r > 0)
        return (r, inverse, -(inverse**3)) if name == "linear" else (r * r2, 3 * r, 3 * inverse)
    power, base = 1 if name == "multiquadric" else -1, r2 + shape2
    psi = (base / shape2) ** (power / 2)
    return psi, power * psi / base, power * (power - 2) * psi / base**2
