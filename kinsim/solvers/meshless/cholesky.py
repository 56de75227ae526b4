"""Cholesky's factors of a matrix whose unknowns are points, by nested dissection.

A band of points cuts the cloud into two parts that share no entry, and so on for each part. A band
is eliminated after its parts, as one dense front, so that LAPACK does nearly all the work. This is
the multifrontal method. On wide stencils it takes a fraction of SuperLU's time and memory.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array, Indices

_LEAF = 80  # points that are not worth cutting


class _Front(NamedTuple):
    own: slice  # in the order of elimination
    later: Indices  # the unknowns that its own are coupled to, ascending
    diagonal: Array  # the factor's block (own, own)
    below: Array  # and (later, own)


class Cholesky:
    def __init__(self, matrix: sparse.csr_array, position: Array) -> None:
        """Reads one triangle of a symmetric matrix. Raises LinAlgError if it is not definite."""
        if not (matrix.diagonal() > 0).all():
            raise np.linalg.LinAlgError("the diagonal is not positive")
        low = np.ascontiguousarray(position.T)
        high = np.array([np.maximum.reduceat(x[matrix.indices], matrix.indptr[:-1]) for x in low])
        bands = _dissect(np.arange(len(position)), low, high)
        self._order = np.concatenate([band for band, _ in bands])
        self._rank = np.argsort(self._order)
        self._fronts: list[_Front] = []
        self._factor(matrix, bands)

    def _factor(self, matrix: sparse.csr_array, bands: list[tuple[Indices, int]]) -> None:
        starts, columns = matrix.indptr.astype(np.intp), self._rank[matrix.indices]
        place, stop = np.full(len(self._rank), -1), 0
        waiting: list[tuple[Indices, Array]] = []  # what eliminated parts add to later unknowns
        for band, part_count in bands:
            start, stop, size = stop, stop + len(band), len(band)
            parts = [waiting.pop() for _ in range(part_count)]
            inherited = np.concatenate([band[:0], *(later for later, _ in parts)])
            later = np.sort(_coupled(starts, columns, band, inherited, stop, place))
            place[start:stop], place[later] = np.arange(size), size + np.arange(len(later))
            shapes = (size, size), (len(later), size), (len(later), len(later))
            diagonal, below, rest = (np.zeros(shape, order="F") for shape in shapes)
            blocks = diagonal.T.ravel(), below.T.ravel(), rest.T.ravel()
            _add_rows(starts, columns, matrix.data, band, start, place, len(later), *blocks[:2])
            for unknowns, update in parts:
                _add_update(update.T.ravel(), place[unknowns], size, len(later), *blocks)
            place[later] = -1
            if size:
                diagonal, failed = lapack.dpotrf(diagonal, lower=1, clean=0, overwrite_a=1)
                if failed:
                    raise np.linalg.LinAlgError("the matrix is not positive definite")
                if len(later):
                    below = blas.dtrsm(1, diagonal, below, 1, lower=1, trans_a=1, overwrite_b=1)
                    rest = blas.dsyrk(-1, below, 1, rest, lower=1, overwrite_c=1)
                self._fronts.append(_Front(slice(start, stop), later, diagonal, below))
            waiting.append((later, rest))

    def __call__(self, right: Array) -> Array:
        x = right[self._order]
        for own, later, diagonal, below in self._fronts:
            x[own] = blas.dtrsv(diagonal, x[own], lower=1)
            x[later] -= below @ x[own]
        for own, later, diagonal, below in reversed(self._fronts):
            x[own] = blas.dtrsv(diagonal, x[own] - x[later] @ below, lower=1, trans=1)
        return x[self._rank]


def _dissect(points: Indices, low: Array, high: Array) -> list[tuple[Indices, int]]:
    """The bands in the order of elimination, each with the number of parts that it divides.

    By (axis, point), `low` is the position and `high` the furthest that its row reaches.
    """
    if len(points) <= _LEAF:
        return [(points, 0)]
    own, reach = low[:, points], high[:, points]
    cut = np.partition(own + reach, len(points) // 2)[:, len(points) // 2, None] / 2
    before, after = reach < cut, own >= cut
    axis = (before | after).sum(axis=1).argmax()
    parts = [points[side[axis]] for side in (before, after)]
    if not all(map(len, parts)):
        return [(points, 0)]
    band = points[~(before | after)[axis]]
    band = band[np.argsort(low[axis - 1, band], kind="stable")]  # A part then meets one stretch.
    return [*_dissect(parts[0], low, high), *_dissect(parts[1], low, high), (band, 2)]


@kernel
def _coupled(
    starts: Indices, columns: Indices, band: Indices, inherited: Indices, stop: int, place: Indices
) -> Indices:
    """The unknowns from `stop` on in these rows or among `inherited`. They get a `place` of 0."""
    found, count = np.empty(len(place), np.intp), 0
    for k in range(len(band) + 1):
        for column in (
            columns[starts[band[k]] : starts[band[k] + 1]] if k < len(band) else inherited
        ):
            if column >= stop and place[column] < 0:
                place[column], found[count] = 0, column
                count += 1
    return found[:count]


@kernel
def _add_rows(
    starts: Indices, columns: Indices, entries: Array, band: Indices, start: int, place: Indices,
    height: int, diagonal: Array, below: Array,
) -> None:  # fmt: skip
    """The blocks are flat, column after column."""
    size = len(band)
    for own in range(size):
        for k in range(starts[band[own]], starts[band[own] + 1]):
            if columns[k] >= start + size:
                below[own * height + place[columns[k]] - size] += entries[k]
            elif columns[k] >= start + own:
                diagonal[own * size + columns[k] - start] += entries[k]


@kernel
def _add_update(
    update: Array,
    place: Indices,
    size: int,
    height: int,
    diagonal: Array,
    below: Array,
    rest: Array,
) -> None:
    """Add the lower triangle of `update` at these ascending places of a front."""
    count, split = len(place), 0
    while split < count and place[split] < size:
        split += 1
    for j in range(count):
        if j < split:
            for i in range(j, split):
                diagonal[np.uintp(place[j] * size + place[i])] += update[np.uintp(j * count + i)]
        block, column = (below, place[j]) if j < split else (rest, place[j] - size)
        offset, source = column * height - size, np.uintp(j * count)
        for k in range(np.uintp(max(j, split)), np.uintp(count)):
            block[np.uintp(offset + place[k])] += update[source + k]
