"""A sparse chaos for each of many values: the search for its terms, and what follows from them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kinsim.numerics.arrays import Array, Indices
from kinsim.uncertainty.pursuit import EXACT, project, pursue
from kinsim.uncertainty.terms import MAX_DEGREE, Basis, candidates, distinct, evaluate, total_degree

_MOST_TERMS = 300  # and never more than three quarters of the runs
_LEAST_HALF, _MOST_SEARCHED = 128, 4096  # runs
_LEADERS = 8
_LED = 1e-8  # A column with less of its variance apart from the leaders needs no search.
_LEAST_DEGREE, _PATIENCE = 6, 3  # The search ends after so many degrees that gain little.
_BLOCK = 4096  # columns


class Path(NamedTuple):
    """Terms in the order chosen; see `pursue`. A value is fitted by a leading part of them."""

    terms: Indices
    vectors: Array
    in_terms: Array
    factors: Array
    error: float


class Fit(NamedTuple):
    """By column, in units of the samples' deviation. The parts are by (law, column)."""

    mean: Array
    variance: Array  # with that of the residuals
    first: Array
    total: Array
    squared_error: Array
    leverage: Array  # the variance of the mean, for residuals of variance 1


def fit_columns(basis: Basis, columns: Array) -> Fit:
    """`columns` have mean 0 and deviation 1, by (run, column).

    A search costs as much as a thousand projections. So only a few unlike columns lead one, and
    each column takes the best of their paths and of one that serves them all.
    """
    leaders = _leaders(columns)
    paths = [search(basis, leader) for leader in leaders]
    if len(paths) > 1:
        paths.append(_path(basis, distinct(path.terms for path in paths), leaders, 1))
    blocks = []
    for start in range(0, columns.shape[1], _BLOCK):
        block = np.ascontiguousarray(columns[:, start : start + _BLOCK])
        best, *others = (fit_along(path, block) for path in paths)
        for fit in others:
            better = fit.squared_error < best.squared_error
            best = Fit(*(np.where(better, *pair) for pair in zip(fit, best, strict=True)))
        blocks.append(best)
    return Fit(*(np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True)))


def search(basis: Basis, column: Array) -> Path:
    """Many runs only refine the terms that the first half of them has found."""
    targets, half = column[None].copy(), basis.runs // 2
    if half < _LEAST_HALF:
        return _best(_rise(basis, targets, start) for start in _starts(basis))
    terms = search(Basis(basis.table[:half]), column[:half]).terms
    if basis.runs > _MOST_SEARCHED:
        return _path(basis, terms, targets, len(terms))
    terms = distinct([total_degree(basis.laws, 2), candidates(MAX_DEGREE, terms)])
    sizes = (math.comb(basis.laws + start, start) for start in _starts(basis))
    return _best(_path(basis, terms, targets, given) for given in sizes)


def _starts(basis: Basis) -> list[int]:
    """Degrees to take whole. When many terms matter alike, no one alone would earn its price."""
    sizes = {degree: math.comb(basis.laws + degree, degree) for degree in (1, 2)}
    return [0, *(d for d, size in sizes.items() if basis.runs / 8 < size <= _limit(basis.runs))]


def _best(paths: Iterable[Path]) -> Path:
    return min(paths, key=lambda path: path.error)


def coefficients(path: Path, parts: Array) -> Array:
    return np.asarray(np.einsum("vt,vc->tc", path.in_terms, parts))


def _rise(basis: Basis, targets: Array, start: int) -> Path:
    given = total_degree(basis.laws, start)
    best, idle = _path(basis, given, targets, len(given)), 0
    for degree in range(start + 1, MAX_DEGREE + 1):
        if best.error < EXACT or (idle >= _PATIENCE and degree > _LEAST_DEGREE):
            break
        terms = distinct([given, candidates(degree, best.terms)])
        path = _path(basis, terms, targets, len(given))
        idle = 0 if path.error < 0.9 * best.error else idle + 1
        best = path if path.error < best.error else best
    return best


def _path(basis: Basis, terms: Indices, targets: Array, given: int) -> Path:
    matrix, limit = evaluate(basis.table, terms), _limit(basis.runs)
    chosen, *rest = pursue(matrix, targets, basis.prices(terms), basis.risks(terms), given, limit)
    return Path(terms[chosen], *rest)  # type: ignore[arg-type]


def _limit(runs: int) -> int:
    return min(max(3 * (runs - 4) // 4, 1), _MOST_TERMS)


def _leaders(columns: Array) -> Array:
    """By (leader, run). Each is the column least like those before, from the last backwards."""
    left, leaders = np.ones(columns.shape[1]), [columns.shape[1] - 1]
    directions: list[Array] = []
    while len(leaders) < _LEADERS:
        vector = columns[:, leaders[-1]].copy()
        for earlier in directions:
            vector -= earlier * (earlier * vector).sum()
        directions.append(vector / np.sqrt(np.square(vector).sum()))
        left -= np.einsum("r,rc->c", directions[-1], columns) ** 2 / len(columns)
        if left.max() < _LED:
            break
        leaders.append(int(left.argmax()))
    return np.ascontiguousarray(columns[:, leaders].T)


def fit_along(path: Path, columns: Array) -> Fit:
    parts, errors = project(path.vectors, path.factors, columns)
    modes, involved = coefficients(path, parts), path.terms[1:] > 0
    squares, alone = modes[1:] ** 2, involved & (involved.sum(axis=1, keepdims=True) == 1)
    unexplained = np.maximum(1 - np.square(parts).sum(axis=0) / len(columns), 0)
    first, total = (np.einsum("tl,tc->lc", 1.0 * mask, squares) for mask in (alone, involved))
    leverage = np.einsum("v,vc->c", path.in_terms[1:, 0] ** 2, 1.0 * (parts[1:] != 0))
    variance = squares.sum(axis=0) + unexplained
    return Fit(modes[0], variance, first, total, errors, leverage + 1 / len(columns))
