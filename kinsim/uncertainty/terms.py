"""The terms that a sparse chaos may choose from. A term is a row of degrees, one for each law."""

import functools
import itertools
import math
from collections.abc import Iterable

import numpy as np

from kinsim.case.laws import Gamma, Normal
from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array, Indices
from kinsim.uncertainty.rules import polynomials
from kinsim.uncertainty.sobol_rule import SobolRule

MAX_DEGREE = 20
_WHOLE_BASIS = 1400  # terms, which holds every pair of 50 laws
_RISK = 0.03  # the part of a residual that is taken to grow in the tails of one law
_NORMAL = Normal(0.0, 1.0)


def candidates(degree: int, found: Indices) -> Indices:
    """All terms up to a total degree while those are few; then those near the terms `found`."""
    laws = found.shape[1]
    single = np.eye(laws, dtype=np.int64)
    if math.comb(laws + degree, degree) <= _WHOLE_BASIS:
        return total_degree(laws, degree)
    # Steps of two pass over the degrees that a symmetric function leaves empty.
    steps = np.vstack([step * single[found.any(axis=0)] for step in (1, 2, -1)])
    near = (found[:, None] + steps).reshape(-1, laws)
    near = near[(near.min(axis=1) >= 0) & (near.sum(axis=1) <= degree)]
    alone = distinct([found, *(own * single for own in range(1, degree + 1))])
    return distinct([alone, near])[: len(alone) + _WHOLE_BASIS]


def distinct(groups: Iterable[Indices]) -> Indices:
    """In the order given."""
    terms = np.vstack(list(groups))
    keys = terms.astype(np.uint8).view(f"V{terms.shape[1]}").ravel()
    return terms[np.sort(np.unique(keys, return_index=True)[1])]


@functools.cache
def total_degree(laws: int, degree: int) -> Indices:
    """In the order of their degrees, since the index 0 stands for no law."""
    picks = itertools.combinations_with_replacement(range(laws + 1), degree)
    return np.array([[pick.count(law + 1) for law in range(laws)] for pick in picks], np.int64)


class Basis:
    """The polynomials at the runs, and what it costs to choose one."""

    def __init__(self, table: Array) -> None:
        self.table, self.runs, self.laws = table, len(table), table.shape[1]
        self._risks = _RISK * np.maximum(_amplification(table)[:, 1:] - 1, 0)
        self._risks[:, 0] = 0

    def prices(self, terms: Indices) -> Array:
        """The logarithm of the number of terms that are as simple as each."""
        by_degree = np.cumsum(np.log1p(self.laws / np.arange(1, MAX_DEGREE + 1)))
        return np.append(0.0, by_degree)[terms.sum(axis=1)]

    def risks(self, terms: Indices) -> Array:
        """Of extrapolation. The residual is like the next degree, which grows in a law's tails."""
        return np.asarray(self._risks[np.arange(self.laws), terms].max(axis=1))


def _amplification(table: Array) -> Array:
    """By (law, degree), the mean square under the law of the runs' own orthonormal polynomial."""
    runs, laws, size = table.shape
    vectors, recipes = table.transpose(2, 1, 0).copy(), np.eye(size)[:, None].repeat(laws, axis=1)
    for k in range(size):
        length = np.sqrt(np.square(vectors[k]).mean(axis=1, keepdims=True)).clip(1e-9)
        vectors[k] /= length
        recipes[k] = (recipes[k] / length).clip(-1e15, 1e15)
        parts = np.einsum("dlr,lr->dl", vectors[k + 1 :], vectors[k])[..., None] / runs
        vectors[k + 1 :] -= parts * vectors[k]
        recipes[k + 1 :] -= parts * recipes[k]
    return np.asarray(np.maximum.accumulate(np.square(recipes).sum(axis=2)).T)


def tabulate(rule: SobolRule, degree: int = MAX_DEGREE + 1) -> Array:
    """Each law's orthonormal polynomials, by (run, law, degree)."""
    tables = []
    for (name, law), unit in zip(rule.laws.items(), rule.unit, strict=True):
        if isinstance(law, Gamma):
            # Laguerre's have most of their norm beyond the last sample, where no fit sees them.
            tables.append(polynomials(_NORMAL, degree, _NORMAL.quantile(unit)))
        else:
            tables.append(polynomials(law, degree, law.standardised(rule.parameters[name])))
    return np.ascontiguousarray(np.transpose(tables, (2, 0, 1)))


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
