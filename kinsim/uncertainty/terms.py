"""The terms that a sparse chaos may choose from. A term is a row of degrees, one for each law."""

import functools
import itertools
import math
from collections.abc import Iterable

import numpy as np

from kinsim.case.laws import Law
from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array, Indices
from kinsim.uncertainty.rules import polynomials

MAX_DEGREE = 20
_WHOLE_BASIS = 1400  # terms, which holds every pair of 50 laws


def candidates(degree: int, found: Indices) -> Indices:
    """All terms up to a total degree while those are few; then those near the terms `found`."""
    laws = found.shape[1]
    single = np.eye(laws, dtype=np.int64)
    if math.comb(laws + degree, degree) <= _WHOLE_BASIS:
        return _total_degree(laws, degree)
    # Steps of two pass over the degrees that a symmetric function leaves empty.
    steps = np.vstack([step * single[found.any(axis=0)] for step in (-1, 1, 2)])
    near = (found[:, None] + steps).reshape(-1, laws)
    near = near[(near.min(axis=1) >= 0) & (near.sum(axis=1) <= degree)]
    return distinct([found, *(own * single for own in range(1, degree + 1)), near])


def distinct(groups: Iterable[Indices]) -> Indices:
    """In the order given."""
    terms = np.vstack(list(groups))
    keys = terms.astype(np.uint8).view(f"V{terms.shape[1]}").ravel()
    return terms[np.sort(np.unique(keys, return_index=True)[1])]


@functools.cache
def _total_degree(laws: int, degree: int) -> Indices:
    # The index 0 stands for no law, which gives the lower degrees, and the constant first.
    picks = itertools.combinations_with_replacement(range(laws + 1), degree)
    return np.array([np.bincount(pick, minlength=laws + 1)[1:] for pick in picks], np.int64)


def tabulate(laws: Iterable[Law], values: Iterable[Array], degree: int = MAX_DEGREE) -> Array:
    """Each law's orthonormal polynomials at its values, by (run, law, degree)."""
    with np.errstate(all="ignore"):  # the high degrees of a wide lognormal law overflow
        tables = [
            polynomials(law, degree, (own - law.expectation()) / law.recurrence(1).scale)
            for law, own in zip(laws, values, strict=True)
        ]
    return np.ascontiguousarray(np.nan_to_num(tables, posinf=0, neginf=0).transpose(2, 0, 1))


@kernel
def evaluate(table: Array, terms: Indices) -> Array:
    """By (run, term)."""
    matrix = np.ones((len(table), len(terms)))
    for term in range(len(terms)):
        for law in range(terms.shape[1]):
            degree = terms[term, law]
            if degree > 0:
                for run in range(len(table)):
                    matrix[run, term] *= table[run, law, degree]
    return matrix
