"""Orthogonal matching pursuit, scored by the corrected leave-one-out error.

A least-squares fit of k terms to n runs, with the matrix A, residuals r and leverages h, has the
squared error (Chapelle, Vapnik and Bengio's correction)

    mean((r / (1 − h))²) · n / (n − k) · (1 + trace((AᵀA)⁻¹)).

The loops use no BLAS, whose sums depend on its threads.
"""

import numpy as np

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array, Indices

EXACT = 1e-24  # a squared error, of the variance, that is all rounding
_DEPENDENT = 1e-8  # A term with so little of its squared norm left repeats those chosen.
_PATIENCE = 8  # terms to try beyond the best fit
_BLOCK = 64


@kernel
def pursue(
    matrix: Array, targets: Array, prices: Array, risks: Array, given: int, limit: int
) -> tuple[Indices, Array, Array, Array, float]:
    """Choose columns of `matrix`, by (run, term), for the rows of `targets`.

    The first `given` are taken as they come. The best of many others would explain some of the
    values by luck alone, so each raises the error by exp(price / (n − k)). The largest of
    their risks adds to the trace.

    Gives the chosen terms, their orthonormal vectors by (term, run), those vectors in the terms,
    the factor on each leading part's sum of squares, and the squared error.
    """
    runs, size = matrix.shape
    chosen, vectors = np.zeros(limit, np.int64), np.zeros((limit, runs))
    in_terms, factors = np.zeros((limit, limit)), np.zeros(limit)
    residuals, free = targets.copy(), np.ones(runs)
    norms, overlaps = np.zeros(size), np.zeros((len(targets), size))
    for run in range(runs):
        for term in range(size):
            norms[term] += matrix[run, term] ** 2
    for target in range(len(targets)):
        _add_rows(overlaps[target], targets[target], matrix)
    left, best, kept, term = norms.copy(), np.inf, 1, 0
    trace = luck = risk = 0.0
    for k in range(limit):
        chosen[k], vector, recipe = term, vectors[k], in_terms[k]
        for run in range(runs):
            vector[run] = matrix[run, term]
        recipe[k] = 1.0
        for _ in range(2):  # Gram and Schmidt's method needs the second pass
            for earlier in range(k):
                part = _dot(vectors[earlier], vector)
                _add(vector, -part, vectors[earlier])
                _add(recipe[:k], -part, in_terms[earlier, :k])
        length = np.sqrt(_dot(vector, vector))
        vector /= length
        recipe /= length
        along = np.zeros(size)
        _add_rows(along, vector, matrix)
        for other in range(size):
            left[other] -= along[other] ** 2
        for run in range(runs):
            free[run] = max(free[run] - vector[run] ** 2, 1e-12)
        error = unexplained = 0.0
        for target in range(len(targets)):
            part = _dot(vector, residuals[target])
            _add(residuals[target], -part, vector)
            _add(overlaps[target], -part, along)
            unexplained += _dot(residuals[target], residuals[target])
            for run in range(runs):
                error += (residuals[target, run] / free[run]) ** 2 / len(targets)
        trace += _dot(recipe, recipe)
        risk = max(risk, risks[term])
        luck += prices[term] / (runs - k) * (k >= given)
        factors[k] = (1 + trace + risk) / (runs - k - 1) * np.exp(luck)
        if error * factors[k] < best:
            best, kept = error * factors[k], k + 1
        if best < EXACT or k + 1 >= max(kept, given) + _PATIENCE:
            break
        if k + 1 < given and left[k + 1] > _DEPENDENT * norms[k + 1]:
            term = k + 1
            continue
        term, least = -1, np.inf
        for other in range(size):
            if left[other] > _DEPENDENT * norms[other]:
                gain = 0.0
                for target in range(len(targets)):
                    gain += overlaps[target, other] ** 2
                # About the error that it would leave. Of exact fits, the cheapest wins.
                cost = max(1 - gain / (left[other] * unexplained), _DEPENDENT)
                cost *= (1 + prices[other] / runs) * (1 + trace + max(risk, risks[other]))
                if cost < least:
                    term, least = other, cost
        if term < 0:
            break
    return chosen[:kept], vectors[:kept], in_terms[:kept, :kept].copy(), factors[:kept], best


@kernel
def project(vectors: Array, factors: Array, values: Array) -> tuple[Array, Array]:
    """Each column's parts along the leading `vectors` that fit it best, and its squared error."""
    runs, columns = values.shape
    parts, errors = np.zeros((len(vectors), columns)), np.full(columns, np.inf)
    for start in range(0, columns, _BLOCK):
        residuals, free = values[:, start : start + _BLOCK].copy(), np.ones(runs)
        width = residuals.shape[1]
        kept = np.zeros(width, np.int64)
        for k in range(len(vectors)):
            part, error = np.zeros(width), np.zeros(width)
            _add_rows(part, vectors[k], residuals)
            for run in range(runs):
                entry = vectors[k, run]
                free[run] = max(free[run] - entry**2, 1e-12)
                weight = factors[k] / free[run] ** 2
                for column in range(width):
                    residuals[run, column] -= entry * part[column]
                    error[column] += weight * residuals[run, column] ** 2
            for column in range(width):
                parts[k, start + column] = part[column]
                if errors[start + column] > max(error[column], EXACT):
                    errors[start + column], kept[column] = error[column], k + 1
        for column in range(width):
            for k in range(kept[column], len(vectors)):
                parts[k, start + column] = 0.0
    return parts, errors


@inner_kernel
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inner_kernel
def _add(out: Array, factor: float, row: Array) -> None:
    for i in range(len(out)):
        out[i] += factor * row[i]


@inner_kernel
def _add_rows(out: Array, weights: Array, matrix: Array) -> None:
    for row in range(len(weights)):
        _add(out, weights[row], matrix[row])
