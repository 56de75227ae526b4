"""Small factorisations without pivoting, of one matrix in each lane.

The monomials P = Q [R; 0] are factored by reflectors I - v vᵀ. Writing the weights as Q [y; z],
the conditions Pᵀw = Lp fix y by Rᵀy = Lp. Least squares has z = 0. A radial basis finds z from
the trailing block of QᵀAQ, which is definite and so needs no pivots.
"""

from typing import Any

from kinsim.compiled.jit import inner_kernel
from kinsim.compiled.vectors import larger, magnitude
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.stencils.batch import (
    copysign,
    dot,
    every,
    get,
    put,
    sqrt,
)

_RANK_TOLERANCE = 1e-8


@inner_kernel
def reflect(p: Array, k: int, rows: Array, first: Any) -> None:
    """Apply reflector k, which is kept in row k of `p`, to `rows[first:]`."""
    size = p.shape[1]
    for i in range(first, len(rows)):
        share = dot(p, k, rows, i, k, size)
        for j in range(k, size):
            put(rows, i, j, get(rows, i, j) - share * get(p, k, j))


@inner_kernel
def factor_monomials(p: Array, y: Array, doubt: Array) -> None:
    """Turn the rows of `p` into reflectors and each row of `y` from Lp into R⁻ᵀ Lp."""
    size = p.shape[1]
    for k in range(len(p)):
        lead, tail = get(p, k, k), dot(p, k, p, k, k, size)
        norm = copysign(sqrt(tail), lead)
        lost = every(_RANK_TOLERANCE**2) * dot(p, k, p, k, 0, k) / tail
        put(doubt, 0, 0, get(doubt, 0, 0) + lost)
        for i in range(len(y)):
            put(y, i, k, (dot(p, k, y, i, 0, k) - get(y, i, k)) / norm)
        put(p, k, k, lead + norm)
        scale = every(1.0) / sqrt(tail + norm * lead)
        for j in range(k, size):
            put(p, k, j, get(p, k, j) * scale)
        reflect(p, k, p, k + 1)


@inner_kernel
def reflect_both_sides(p: Array, k: int, a: Array, q: Array) -> None:
    """A ← HAH on the lower triangle from row and column k on. `q` is scratch."""
    size = len(a)
    for i in range(k, size):
        v = get(p, k, i)
        total = get(a, i, i) * v
        for j in range(k, i):
            entry = get(a, i, j)
            total += entry * get(p, k, j)
            put(q, 0, j, get(q, 0, j) + entry * v)
        put(q, 0, i, total)
    half = every(0.5) * dot(p, k, q, 0, k, size)
    for i in range(k, size):
        v = get(p, k, i)
        u = get(q, 0, i) - half * v
        put(q, 0, i, u)
        for j in range(k, i + 1):
            put(a, i, j, get(a, i, j) - v * get(q, 0, j) - u * get(p, k, j))


@inner_kernel
def solve_definite(a: Array, first: int, right: Array, q: Array, doubt: Array) -> None:
    """Solve in place by LDLᵀ from row `first` on. A pivot that changes sign raises a doubt.

    The first pivot is exempt: a multiquadric without monomials has one of the other sign.
    """
    size = len(a)
    for i in range(first, size):
        for j in range(first, i):
            entry = get(a, i, j) - dot(a, j, q, 0, first, j)
            put(q, 0, j, entry)
            put(a, i, j, entry * get(a, j, j))
        put(a, i, i, every(1.0) / (get(a, i, i) - dot(a, i, q, 0, first, i)))
        if i > first + 1:
            flip = magnitude(copysign(every(1.0), get(a, i, i) * get(a, i - 1, i - 1)) - every(1.0))
            put(doubt, 0, 0, larger(flip, get(doubt, 0, 0)))
    for k in range(len(right)):
        for i in range(first, size):
            put(right, k, i, get(right, k, i) - dot(a, i, right, k, first, i))
        for i in range(size - 1, first - 1, -1):
            total = get(right, k, i) * get(a, i, i)
            for j in range(i + 1, size):
                total -= get(a, j, i) * get(right, k, j)
            put(right, k, i, total)
