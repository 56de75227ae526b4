"""A stencil's basis and operators as plain arrays, in units of the spacing."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.stencils.schema import Powers, Stencil, monomials

Operator = Mapping[Powers, float]


class Basis(NamedTuple):
    """Operator k is L u = value[k] u + slope[k] · ∇u + curvature[k] : ∇∇u."""

    name: str
    exponents: NDArray[np.int64]  # (monomial, axis)
    width: float  # of the weight or the radial function; 0 is a third of each stencil's radius
    on_monomials: Array  # (operator, monomial): L of each at the centre
    value: Array
    slope: Array
    curvature: Array

    @classmethod
    def of(
        cls, stencil: Stencil, dimension: int, operators: Sequence[Operator], spacing: float
    ) -> "Basis":
        powers, count = monomials(stencil, dimension), len(operators)
        applied, value = np.zeros((count, len(powers))), np.zeros(count)
        slope, curvature = np.zeros((count, dimension)), np.zeros((count, dimension, dimension))
        for k, operator in enumerate(operators):
            for orders, factor in operator.items():
                axes = np.repeat(np.arange(dimension), orders)
                scaled = factor / spacing ** len(axes)
                (value, slope, curvature)[len(axes)][(k, *axes)] += scaled
                if orders in powers:
                    factorial = math.prod(map(math.factorial, orders))
                    applied[k, powers.index(orders)] = scaled * factorial
        width = (stencil.weight_width or 0.0) if stencil.basis == "monomial" else stencil.shape
        exponents = np.array(powers, np.int64).reshape(-1, dimension)
        return cls(stencil.basis, exponents, width, applied, value, slope, curvature)
