"""A tensor Gauss rule with its polynomial chaos, and the statistics of values at its nodes.

Values have the node as their first axis. In nodes and modes, the last parameter varies fastest.
"""

import functools
import math
from collections.abc import Iterable, Mapping

import numpy as np

from kinsim.case.laws import Law
from kinsim.numerics.arrays import Array
from kinsim.uncertainty.gauss import GaussRule, polynomials

# A standard deviation this far below the mean is rounding, and has no parts to tell apart.
_ROUNDING = 1e-13


class Chaos:
    def __init__(self, laws: Mapping[str, Law], order: int, nodes: int) -> None:
        self.order = order
        self.rules = {name: GaussRule.of(law, nodes) for name, law in laws.items()}
        self.weights: Array = _kronecker(rule.weights for rule in self.rules.values())
        # By (mode, parameter): the degree of each mode in each parameter.
        self.degrees = np.array(list(np.ndindex((order + 1,) * len(laws))))
        # For each parameter, by (degree, node).
        self._bases = [polynomials(r.law, order, r.points) for r in self.rules.values()]
        self._projectors = [
            b * r.weights for b, r in zip(self._bases, self.rules.values(), strict=True)
        ]

    @property
    def parameters(self) -> dict[str, Array]:
        """Each parameter's value at each node."""
        grids = np.meshgrid(*(rule.values for rule in self.rules.values()), indexing="ij")
        return {name: grid.ravel() for name, grid in zip(self.rules, grids, strict=True)}

    @property
    def samples(self) -> list[dict[str, float]]:
        rows = zip(*(values.tolist() for values in self.parameters.values()), strict=True)
        return [dict(zip(self.rules, row, strict=True)) for row in rows]

    def basis(self) -> Array:
        """The orthonormal polynomials, by (mode, node)."""
        return _kronecker(self._bases)

    def mean_and_std(self, values: Array) -> tuple[Array, Array]:
        # Offsets from one node make a certain value come out exactly, with no deviation at all.
        anchor = values[self.weights.argmax()]
        offsets = values - anchor
        shift = np.einsum("n,n...->...", self.weights, offsets)
        offsets -= shift
        return anchor + shift, np.sqrt(
            np.einsum("n,n...,n...->...", self.weights, offsets, offsets)
        )

    def coefficients(self, values: Array) -> Array:
        """The projection, with the mode as first axis. Mode 0 is the mean."""
        anchor = values[self.weights.argmax()]
        modes = _along_each_parameter(self._projectors, values - anchor)
        modes[0] += anchor
        return modes

    def at_nodes_of(self, other: "Chaos", values: Array) -> Array:
        """The expansion of `values`, at the nodes of another rule for the same laws."""
        bases = [polynomials(r.law, self.order, r.points).T for r in other.rules.values()]
        return _along_each_parameter(bases, self.coefficients(values))

    def sobol_indices(self, coefficients: Array) -> tuple[Array, Array]:
        """First-order and total, with the parameter as first axis; zero where nothing varies."""
        parts, involved = coefficients[1:] ** 2, self.degrees[1:] > 0
        alone = involved & (involved.sum(axis=1, keepdims=True) == 1)
        variance = parts.sum(axis=0)
        variance = np.where(variance > (_ROUNDING * coefficients[0]) ** 2, variance, np.inf)
        first, total = (np.einsum("mp,m...->p...", mask, parts) for mask in (alone, involved))
        return first / variance, total / variance


def _kronecker(factors: Iterable[Array]) -> Array:
    return functools.reduce(lambda a, b: np.asarray(np.kron(a, b), float), factors)


def _along_each_parameter(matrices: list[Array], values: Array) -> Array:
    """Apply their Kronecker product to the first axis, without forming it."""
    done, trailing = 1, values.shape[1:]
    for matrix in matrices:
        values = np.einsum("ij,ajb->aib", matrix, values.reshape(done, matrix.shape[1], -1))
        done *= len(matrix)
    return values.reshape(math.prod(len(matrix) for matrix in matrices), *trailing)
