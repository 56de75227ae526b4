"""The polynomial chaos expansion of values at the nodes of a Gauss rule.

Values have the node as their first axis. In nodes and modes, the last parameter varies fastest.
"""

import math

import numpy as np
from numpy.typing import NDArray

from kinsim.numerics.arrays import Array
from kinsim.uncertainty.rules import GaussRule, kronecker

# A standard deviation this far below the mean is rounding, and has no parts to tell apart.
_ROUNDING = 1e-13
NEGLIGIBLE = 1e-10  # The timed solvers have no units, so a value this small is all rounding.


class Chaos:
    def __init__(self, rule: GaussRule, order: int) -> None:
        self.rule, self.order = rule, order
        # By (mode, parameter): the degree of each mode in each parameter.
        self.degrees = np.array(list(np.ndindex((order + 1,) * len(rule.laws))))
        self._highest = self.degrees.max(axis=1) >= (order - 1 if order >= 4 else order)
        self._projectors = [b * w for b, w in zip(rule.bases(order), rule.factors, strict=True)]

    def projector(self) -> Array:
        """What `coefficients` applies, by (mode, node)."""
        return kronecker(self.rule.bases(self.order)) * self.rule.weights

    def coefficients(self, values: Array) -> Array:
        """The projection, with the mode as first axis. Mode 0 is the mean."""
        anchor = values[self.rule.weights.argmax()]
        modes = _along_each_parameter(self._projectors, values - anchor)
        modes[0] += anchor
        return modes

    def at_nodes_of(self, other: GaussRule, values: Array) -> Array:
        """The expansion of `values`, at the nodes of another rule for the same laws."""
        bases = [basis.T for basis in other.bases(self.order)]
        return _along_each_parameter(bases, self.coefficients(values))

    def tail(self, coefficients: Array) -> Array:
        """The size of the highest degrees. A symmetric function has every other one empty."""
        return np.asarray(np.sqrt(np.square(coefficients[self._highest]).sum(axis=0)))

    def sobol_indices(
        self, coefficients: Array, rounding: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """First-order and total, by parameter first; zero where the deviation is `rounding`."""
        parts, involved = coefficients[1:] ** 2, self.degrees[1:] > 0
        alone = involved & (involved.sum(axis=1, keepdims=True) == 1)
        variance = parts.sum(axis=0)
        varying = is_varying(coefficients[0], np.sqrt(variance), rounding)
        variance = np.where(varying, variance, np.inf)
        first, total = (np.einsum("mp,m...->p...", mask, parts) for mask in (alone, involved))
        return first / variance, total / variance


def is_varying(mean: Array, std: Array, rounding: Array | float = 0.0) -> NDArray[np.bool_]:
    return np.asarray(std > np.maximum(rounding, _ROUNDING * np.abs(mean)))


def _along_each_parameter(matrices: list[Array], values: Array) -> Array:
    """Apply their Kronecker product to the first axis, without forming it."""
    done, trailing = 1, values.shape[1:]
    for matrix in matrices:
        values = np.einsum("ij,ajb->aib", matrix, values.reshape(done, matrix.shape[1], -1))
        done *= len(matrix)
    return values.reshape(math.prod(len(matrix) for matrix in matrices), *trailing)
