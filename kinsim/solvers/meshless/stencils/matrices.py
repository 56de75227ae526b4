"""Differential operators on a point cloud as sparse matrices: (L u)(x_i) ≈ Σ_j w_ij u(x_j)."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.formulas import as_tuple
from kinsim.solvers.meshless.stencils.basis import Basis, Operator
from kinsim.solvers.meshless.stencils.dense import dense_weights, radial_condition
from kinsim.solvers.meshless.stencils.neighbours import nearest
from kinsim.solvers.meshless.stencils.schema import (
    SHAPED,
    Stencil,
    check_stencil,
    missing_quadratics,
    stencil_size,
)
from kinsim.solvers.meshless.stencils.weights import fast_weights

_COINCIDENT = 1e-9  # spacings
_ILL_CONDITIONED = 1e15
_INEXACT = 1e-6  # of the sum of a row's weights, by size
_DENSE_ENTRIES = 2_000_000


class StencilMatrices(NamedTuple):
    matrices: list[sparse.csr_array]
    neighbour_seconds: float
    weight_seconds: float
    warnings: list[str]


def operator_matrices(
    points: Array,
    centres: NDArray[np.intp],
    stencil: Stencil,
    operators: Sequence[Operator],
    spacing: float,
) -> StencilMatrices:
    """One matrix for each operator, such as {(2, 0): 1, (0, 2): 1}, with a row for each centre.

    The matrices share their indices, so copy one before you change its pattern in place.
    """
    points, centres = np.ascontiguousarray(points, float), np.asarray(centres, np.intp)
    count, dimension = points.shape
    check_stencil(stencil, dimension, count)
    basis, size = Basis.of(stencil, dimension, operators, spacing), stencil_size(stencil, dimension)
    start = time.perf_counter()
    table = nearest(points, centres, size)
    found = time.perf_counter()
    _refuse_duplicates(points, table, spacing)
    table.sort(axis=1)  # scipy would sort shared indices in place, under the other matrices
    weights = stencil_weights(points, centres, table, basis, spacing)
    starts = np.arange(0, table.size + 1, size, dtype=np.int32)
    shape = (len(centres), count)
    matrices = [sparse.csr_array((w.ravel(), table.ravel(), starts), shape=shape) for w in weights]
    warnings = _conditioning(points, table, basis, spacing)
    if stencil.basis not in SHAPED and missing_quadratics(stencil, dimension):
        offsets = (points[table] - points[centres, None]) / spacing
        warnings += _inconsistency(stencil, operators, weights, offsets, spacing)
    return StencilMatrices(matrices, found - start, time.perf_counter() - found, warnings)


def stencil_weights(
    points: Array, centres: NDArray[np.intp], table: NDArray[np.int32], basis: Basis, spacing: float
) -> Array:
    """Weights by (operator, centre, neighbour), for the neighbours in `table`."""
    weights, sound = fast_weights(points, centres, table, basis, spacing)
    if len(basis.exponents) <= (dimension := points.shape[1]):
        # Only a fit of linear monomials notices a stencil that lies in a line or a plane.
        plane = Basis.of(Stencil(basis="monomial", degree=1), dimension, [], spacing)
        sound &= fast_weights(points, centres, table, plane, spacing)[1]
    left = np.flatnonzero(~sound)
    step = max(1, _DENSE_ENTRIES // table.shape[1] ** 2 // 4)
    for start in range(0, len(left), step):
        rows = left[start : start + step]
        offsets = (points[table[rows]] - points[centres[rows], None]) / spacing
        found, holds = dense_weights(offsets, basis)
        if not holds.all():
            raise CaseError(
                f"stencil: the {table.shape[1]} nodes nearest to "
                f"{as_tuple(points[centres[rows[~holds][0]]])} cannot fix the basis, as when they "
                "lie on a few lines or carry no weight; raise stencil.size or "
                "stencil.weight_width, lower stencil.degree, or use more nodes"
            )
        weights[:, rows] = found.transpose(2, 0, 1)
    return weights


def _refuse_duplicates(points: Array, table: NDArray[np.int32], spacing: float) -> None:
    apart = points.take(table[:, 0], axis=0) - points.take(table[:, 1], axis=0)
    same = np.einsum("ij,ij->i", apart, apart) <= (_COINCIDENT * spacing) ** 2
    if same.any():
        place = as_tuple(points[table[same.argmax(), 0]])
        raise CaseError(f"cloud: two nodes coincide at {place}; remove one")


def _inconsistency(
    stencil: Stencil, operators: Sequence[Operator], weights: Array, offsets: Array, spacing: float
) -> list[str]:
    """Symmetry can make second derivatives exact on a monomial that the basis lacks."""
    missed = np.zeros(len(offsets), bool)
    for powers in missing_quadratics(stencil, offsets.shape[2]):
        monomial = np.prod(offsets**powers, axis=2)
        derivative = math.prod(map(math.factorial, powers)) / spacing ** sum(powers)
        for operator, own in zip(operators, weights, strict=True):
            if max(map(sum, operator)) == 2:
                error = (own * monomial).sum(axis=1) - operator.get(powers, 0) * derivative
                missed |= np.abs(error) > _INEXACT * np.abs(own).sum(axis=1)
    if not missed.any():
        return []
    key, fix = "degree", "take degree 2 or more"
    if stencil.exponents is not None:
        key, fix = "exponents", "list all up to degree 2, with a stencil.size to match"
    return [
        f"stencil.{key}: the basis lacks a quadratic monomial that {missed.sum()} of the stencils "
        f"need, so second derivatives may not converge; {fix}"
    ]


def _conditioning(
    points: Array, table: NDArray[np.int32], basis: Basis, spacing: float
) -> list[str]:
    if basis.name not in SHAPED or not len(table):
        return []
    sample = points[table[:: -(-len(table) // 64)]]
    condition = np.median(radial_condition((sample - sample[:, :1]) / spacing, basis))
    if condition < _ILL_CONDITIONED:
        return []
    return [
        f"stencil.shape: the basis is so flat that its condition number is {condition:.0e}, and "
        "rounding decides the weights; lower stencil.shape or stencil.size"
    ]
