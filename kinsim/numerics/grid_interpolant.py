"""A field on a grid of any dimension, read along one axis after another."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from kinsim.case.expression import Formula
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.grid_axis import GridAxis, gauss_points
from kinsim.numerics.interpolant import Interpolant, Reading, UnreadableError, last_inside

_SCANNED = 2**21  # places at which a test is tried, unless that is under two a cell
_ROUNDING = 1e-9  # of an axis's length


class GridInterpolant(Interpolant):
    def __init__(self, *axes: GridAxis) -> None:
        self.axes, self.coordinates = axes, tuple(axis.name for axis in axes)

    def at(self, point: Array) -> Reading:
        for axis, x in zip(self.axes, point, strict=True):
            low, high = axis.interval
            if max(low - x, x - high) > _ROUNDING * (high - low):
                raise UnreadableError(
                    f"{axis.name} = {x:.10g} is outside the domain; "
                    f"take it from {low:.10g} to {high:.10g}"
                )
        read = self._reader(list(point[:, None]))
        return lambda values: read(values).item()

    def fourier_weights(self, mode: int) -> tuple[Array, Array]:
        [axis] = self.axes
        if not axis.is_even:
            raise UnreadableError("needs equally spaced points; use `at` or `by`")
        # Points on both ends stand for one cell together.
        shares = np.diff(axis.edges) / np.ptp(axis.edges)
        cells = round(np.ptp(axis.edges) / axis.spacing)
        if 2 * mode >= cells:
            raise UnreadableError(
                f"{cells} cells resolve the modes up to {(cells - 1) // 2}; take one of those, "
                "or more cells"
            )
        index = np.arange(len(shares))
        wave = shares * np.exp(2j * np.pi * mode / cells * index)
        wave /= np.sinc(mode / cells) ** axis.averaged
        cosine, sine = (
            np.bincount(index % axis.size, w, axis.size) for w in (wave.real, wave.imag)
        )
        return cosine.astype(float), sine.astype(float)

    def integral_weights(self, where: Formula | None) -> Array:
        """Exact along the last axis, on lines through the Gauss points of the other axes."""
        wholes = [
            a.integrals(a.edges[:-1], a.edges[1:], np.arange(len(a.points))) for a in self.axes
        ]
        if where is None:
            return functools.reduce(np.multiply.outer, [whole.sum(axis=0) for whole in wholes])
        *outer, last = self.axes
        pieces = [np.union1d(axis.edges, self._cuts(where, k)) for k, axis in enumerate(outer)]
        rules = [[part.ravel() for part in gauss_points(e[:-1], e[1:])] for e in pieces]
        lines = [x for x, _ in rules]
        line, cell, place, sign, starts = self._crossings(where, len(outer), lines)
        # A cell counts if its left edge does, and each crossing adds or removes the rest of it.
        signs = sparse.csr_array((sign, (line, np.arange(len(line)))), (len(starts), len(line)))
        rests = signs @ last.integrals(place, last.edges[cell + 1], cell)
        weights = (starts @ wholes[-1] + rests.toarray()).reshape(*map(len, lines), -1)
        for k, (axis, (x, shares)) in enumerate(zip(outer, rules, strict=True)):
            spread = (axis.values(x) * shares[:, None]).T
            moved = np.moveaxis(weights, k, 0)
            summed = spread @ moved.reshape(len(x), -1)
            weights = np.moveaxis(summed.reshape(-1, *moved.shape[1:]), 0, k)
        volume = math.prod(np.ptp(axis.edges) for axis in self.axes)
        return np.ascontiguousarray(weights * (weights.sum() > 1e-13 * volume))

    def survey(self, where: Formula | None) -> Callable[[Array], Array] | None:
        places = [axis.subdivided(8 if len(self.axes) == 1 else 2) for axis in self.axes]
        if where is None:
            return self._reader(places)
        places = [np.union1d(x, self._cuts(where, k)) for k, x in enumerate(places)]
        held, read = self._holds(where, np.ix_(*places)), self._reader(places)
        return (lambda values: read(values)[held]) if held.any() else None

    def _reader(self, places: Sequence[Array]) -> Callable[[Array], Array]:
        """The values on the lattice of these places."""
        readers = [(axis.size, axis.reader(x)) for axis, x in zip(self.axes, places, strict=True)]
        shape = tuple(map(len, places))

        def read(values: Array) -> Array:
            for size, along in readers:
                values = along(values.reshape(size, -1)).T
            return values.reshape(shape)

        return read

    def _holds(self, where: Formula, places: Sequence[Array]) -> NDArray[np.bool_]:
        return where(**dict(zip(self.coordinates, places, strict=True))) > 0

    def _cuts(self, where: Formula, k: int) -> Array:
        """Where the part begins or ends along axis k, on any line of a fine lattice."""
        lines = [axis.subdivided(2) for axis in self.axes if axis is not self.axes[k]]
        return np.unique(self._crossings(where, k, lines)[2])

    def _crossings(
        self, where: Formula, k: int, lines: Sequence[Array]
    ) -> tuple[Indices, Indices, Array, Array, Array]:
        """Each change of the test along axis k: its line, cell and place, and +1 into the part.

        Last comes whether the test holds at each left edge, by (line, cell).
        """
        axis, others = self.axes[k], [x.ravel() for x in np.meshgrid(*lines, indexing="ij")]
        parts = _SCANNED // (math.prod(map(len, lines)) * len(axis.points))
        parts = min(max(parts, 2), 1024)
        x = axis.subdivided(parts)
        columns = [other[:, None] for other in others]
        held = self._holds(where, [*columns[:k], x[None], *columns[k:]])
        line, step = np.nonzero(held[:, 1:] != held[:, :-1])
        enters, fixed = held[line, step + 1], [other[line] for other in others]
        place = last_inside(
            lambda along: self._holds(where, [*fixed[:k], along, *fixed[k:]]),
            x[step + enters],
            x[step + ~enters],
        )
        return line, step // parts, place, 2.0 * enters - 1, held[:, :-1:parts].astype(float)
