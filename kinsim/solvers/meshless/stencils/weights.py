"""The weights of `dense.py`, computed for several stencils at once, one in each vector lane.

Each stencil is moved to the origin and scaled to radius 1. One that is nearly rank deficient or
misses its monomials is only marked, for the caller to redo.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.compiled.vectors import larger
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.stencils.basis import Basis
from kinsim.solvers.meshless.stencils.batch import BATCH, dot, every, exp, get, put, sqrt
from kinsim.solvers.meshless.stencils.factor import (
    factor_monomials,
    reflect,
    reflect_both_sides,
    solve_definite,
)

_KINDS = ("monomial", "polyharmonic", "linear", "gaussian", "multiquadric", "inverse-multiquadric")
_MONOMIAL, _POLYHARMONIC, _LINEAR, _GAUSSIAN, _MULTIQUADRIC, _INVERSE = range(len(_KINDS))
_TASK = 256 * BATCH  # stencils that share one allocation of scratch
_RESIDUAL_TOLERANCE = 1e-9


def fast_weights(
    points: Array, centres: NDArray[np.intp], table: NDArray[np.int32], basis: Basis, spacing: float
) -> tuple[Array, NDArray[np.bool_]]:
    """Weights by (operator, centre, neighbour), and which stencils can be trusted."""
    weights, sound = np.empty((len(basis.value), *table.shape)), np.empty(len(table), np.bool_)
    cloud = (points, np.ascontiguousarray(centres), table, float(spacing))
    fit = (_KINDS.index(basis.name), float(basis.width), basis.exponents, basis.on_monomials)
    operators = (basis.value, basis.slope, basis.curvature)
    # Plain threads, since a prange around this kernel would double the time to compile it.
    with ThreadPoolExecutor(numba.get_num_threads()) as pool:
        starts = range(0, len(table), _TASK)
        list(pool.map(lambda first: _task(first, cloud, fit, operators, weights, sound), starts))
    return weights, sound


@kernel(no_cfunc_wrapper=True)
def _task(first: int, cloud: Any, fit: Any, operators: Any, weights: Array, sound: Any) -> None:
    kind, width, exponents, on_monomials = fit
    (count, stencils, size), (terms, dimension) = weights.shape, exponents.shape
    x, a = np.empty((dimension, size, BATCH)), np.empty((size, size, BATCH))
    p, reflectors = np.empty((terms, size, BATCH)), np.empty((terms, size, BATCH))
    wanted, y = np.empty((count, terms, BATCH)), np.empty((count, terms, BATCH))
    w, q = np.empty((count, size, BATCH)), np.empty((1, size, BATCH))
    r2, doubt = np.empty((1, size, BATCH)), np.empty((1, 1, BATCH))
    is_fit = kind == _MONOMIAL
    top = np.intp(0)  # not a literal, which would compile `reflect` twice
    for start in range(first, min(first + _TASK, stencils), BATCH):
        unit = _gather(cloud, start, x, r2)
        shape2 = unit * unit * every(width**2) if width else every(1 / 9)
        for j in range(size):  # q is the root of the least-squares weight
            put(q, 0, j, exp(every(-0.5) / shape2 * get(r2, 0, j)) if is_fit else every(1.0))
        _monomials(x, q, exponents, on_monomials, unit, p, reflectors, wanted, y)
        put(doubt, 0, 0, every(0.0))
        factor_monomials(reflectors, y, doubt)
        if not is_fit:
            _radial_system(kind, x, r2, shape2, unit, operators, a, w)
            _solve_radial(reflectors, y, a, w, r2, doubt)
        for k in range(count):
            for j in range(size if is_fit else terms):
                put(w, k, j, get(y, k, j) if j < terms else every(0.0))
        for k in range(terms - 1, -1, -1):
            reflect(reflectors, k, w, top)
        _check(p, w, wanted, doubt)
        for lane in range(min(BATCH, stencils - start)):
            sound[start + lane] = doubt[0, 0, lane] < 1
            for k in range(count):
                for j in range(size):
                    weights[k, start + lane, j] = w[k, j, lane] * q[0, j, lane]


@inner_kernel
def _gather(cloud: Any, start: int, x: Array, r2: Array) -> Any:
    """Fill in the scaled offsets and their squared lengths. Returns spacing over radius."""
    points, centres, table, spacing = cloud
    dimension, size, _ = x.shape
    for lane in range(BATCH):
        row = min(start + lane, len(table) - 1)
        for axis in range(dimension):
            origin = points[centres[row], axis]
            for j in range(size):
                x[axis, j, lane] = points[table[row, j], axis] - origin
    radius2 = every(0.0)
    for j in range(size):
        total = every(0.0)
        for axis in range(dimension):
            total += get(x, axis, j) * get(x, axis, j)
        put(r2, 0, j, total)
        radius2 = larger(radius2, total)
    scale = every(1.0) / sqrt(radius2)
    for j in range(size):
        put(r2, 0, j, get(r2, 0, j) * scale * scale)
        for axis in range(dimension):
            put(x, axis, j, get(x, axis, j) * scale)
    return scale * every(spacing)


@inner_kernel
def _monomials(
    x: Array, q: Array, exponents: Any, on_monomials: Array, unit: Any,
    p: Array, p_copy: Array, wanted: Array, wanted_copy: Array,
) -> None:  # fmt: skip
    for term in range(len(p)):
        scale = every(1.0)
        for j in range(p.shape[1]):
            put(p, term, j, get(q, 0, j))
        for axis in range(len(x)):
            for _ in range(exponents[term, axis]):
                scale *= unit
                for j in range(p.shape[1]):
                    put(p, term, j, get(p, term, j) * get(x, axis, j))
        for j in range(p.shape[1]):
            put(p_copy, term, j, get(p, term, j))
        for k in range(len(wanted)):
            put(wanted, k, term, scale * every(on_monomials[k, term]))
            put(wanted_copy, k, term, get(wanted, k, term))


@inner_kernel
def _radial(kind: int, r2: Any, shape2: Any) -> Any:
    if kind <= _LINEAR:
        return sqrt(r2) * r2 if kind == _POLYHARMONIC else sqrt(r2)
    if kind == _GAUSSIAN:
        return exp(every(-1.0) * r2 / shape2)
    root = sqrt(every(1.0) + r2 / shape2)
    return root if kind == _MULTIQUADRIC else every(1.0) / root


@inner_kernel
def _radial_system(
    kind: int, x: Array, r2: Array, shape2: Any, unit: Any, operators: Any, a: Array, right: Array
) -> None:
    value, slope, curvature = operators
    power = 3.0 if kind == _POLYHARMONIC else -1.0 if kind == _INVERSE else 1.0
    for i in range(len(a)):
        for j in range(i + 1):
            apart = every(0.0)
            for axis in range(len(x)):
                step = get(x, axis, i) - get(x, axis, j)
                apart += step * step
            put(a, i, j, _radial(kind, apart, shape2))
        psi = _radial(kind, get(r2, 0, i), shape2)
        # Dψ and D²ψ for D = (1/r) d/dr; both vanish with ψ at the tip of a spline.
        base = larger(get(r2, 0, i), every(1e-60)) if kind <= _LINEAR else get(r2, 0, i) + shape2
        rate = every(-2.0) / shape2
        first = psi * (rate if kind == _GAUSSIAN else every(power) / base)
        second = first * (rate if kind == _GAUSSIAN else every(power - 2) / base)
        for k in range(len(right)):
            total = psi * every(value[k])
            for m in range(len(x)):
                along = get(x, m, i) * unit
                total += first * (every(curvature[k, m, m]) * unit * unit)
                total -= first * every(slope[k, m]) * along
                for n in range(len(x)):
                    total += second * every(curvature[k, m, n]) * along * get(x, n, i) * unit
            put(right, k, i, total)


@inner_kernel
def _solve_radial(p: Array, y: Array, a: Array, right: Array, q: Array, doubt: Array) -> None:
    for k in range(len(p)):
        reflect_both_sides(p, k, a, q)
        reflect(p, k, right, np.intp(0))
        for i in range(len(right)):
            for j in range(k + 1, len(a)):
                put(right, i, j, get(right, i, j) - get(a, j, k) * get(y, i, k))
    solve_definite(a, len(p), right, q, doubt)


@inner_kernel
def _check(p: Array, w: Array, wanted: Array, doubt: Array) -> None:
    """Add the monomials' relative residual to the doubt, which a NaN or infinity spoils too."""
    size, start = p.shape[1], np.intp(0)
    for k in range(len(w)):
        miss = every(0.0)
        for term in range(len(p)):
            residual = dot(p, term, w, k, start, size) - get(wanted, k, term)
            miss += residual * residual
        allowed = every(_RESIDUAL_TOLERANCE**2) * dot(wanted, k, wanted, k, start, len(p))
        overflow = dot(w, k, w, k, start, size) / every(np.inf)
        put(doubt, 0, 0, get(doubt, 0, 0) + miss / larger(allowed, every(1e-300)) + overflow)
