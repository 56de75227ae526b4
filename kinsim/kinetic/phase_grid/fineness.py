"""Whether the cells resolve a distribution: its beams and holes, and their slant."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.initial_entries import ROWS_AT_ONCE, General, Maxwellian, resolve_in_v
from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.numerics.arrays import Array

_NEGLIGIBLE = 1e-6  # Of the mass, at the densest place.
_HALF_HEIGHT_WIDTH = math.sqrt(8 * math.log(2))  # Of a Maxwellian, in thermal speeds.
# From cell to cell, in thermal speeds. The spread within a cell is then 5% of the temperature.
_TOLERATED_SHIFT = math.sqrt(12 * 0.05)
_THIN = 1e-3  # Of the largest density.
_WIDER_THAN_A_SHOCK = 4  # cells


def fineness_warnings(initial: InitialState, space: PhaseSpace) -> list[str]:
    speed = min(_thinnest(part, space) for part in initial.parts)
    if space.dv > speed / 2 > 0:
        return [
            f"grid.v_cells: cells of width {space.dv:.3g} are too coarse for the thermal speed "
            f"{speed:.3g} of the thinnest beam or hole, which they smear; take at least "
            f"{math.ceil(6 * space.grid.v_max / speed)}"
        ]
    return _shift_warnings("the initial velocities", _steepest_shift(initial, space), space)


def slant_warnings(density: Array, drift: Array, variance: Array, space: PhaseSpace) -> list[str]:
    """Of a beam that the run has made steep and thin, as a sheath does to its ions."""
    if len(density) <= _WIDER_THAN_A_SHOCK:
        return []
    counts = np.minimum(density[1:], density[:-1]) > _THIN * density.max()
    spread = np.sqrt(np.maximum(variance[1:], variance[:-1]).clip(space.dv**2))
    shifts = np.where(counts, np.abs(np.diff(drift)) / spread, 0)
    shift = sliding_window_view(shifts, _WIDER_THAN_A_SHOCK).min(axis=1).max()
    return _shift_warnings("the velocities of an accelerated beam", shift, space)


def _shift_warnings(what: str, shift: float, space: PhaseSpace) -> list[str]:
    if not shift > _TOLERATED_SHIFT:
        return []
    return [
        f"domain.cells: {what} shift by {shift:.2g} thermal speeds from one cell to the next, "
        "which will pass for heat; take at least "
        f"{math.ceil(1.5 * space.line.cells * shift / _TOLERATED_SHIFT)}"
    ]


def _thinnest(part: Maxwellian | General, space: PhaseSpace) -> float:
    """The thermal speed of a Maxwellian that is as hard to resolve as the entry."""
    if isinstance(part, Maxwellian):
        density, _, temperature = part.moments(space.line.samples(512))
        return math.sqrt(temperature[density > _NEGLIGIBLE * density.max()].min(initial=math.inf))
    x = space.line.samples(32)
    pieces = resolve_in_v(part.distribution, x, part.edges(x), "initial")
    v, least = pieces.points(), _NEGLIGIBLE * pieces.integrals().max()
    rows = (pieces.row == row for row in range(len(x)))
    widths = (w for own in rows for w in _widths(v[own].ravel(), pieces.values[own].ravel(), least))
    return min(widths, default=math.inf) / _HALF_HEIGHT_WIDTH


def _widths(v: Array, f: Array, least_mass: float) -> Iterator[float]:
    """Of each peak and dip, halfway to the nearer in height of its neighbours.

    Shallow ones count as wider, and a dip at least twice: between two resolved beams it is
    narrower than they are. The edge of a flat top is neither, and does no harm.
    """
    f = np.r_[0, np.round(f / (f.max() or 1), 9) * f.max(), 0]  # rounding makes no peaks
    v = np.r_[v[0], v, v[-1]]
    moves = np.flatnonzero(np.diff(f))
    turns = np.r_[0, moves[1:][np.diff(np.sign(np.diff(f)[moves])) != 0], len(f) - 1]
    for left, top, right in zip(turns, turns[1:], turns[2:], strict=False):
        sign = np.sign(f[top] - f[left])
        depth = min(abs(f[top] - f[left]), abs(f[top] - f[right]))
        level = sign * f[top] - depth / 2
        up, down = np.arange(left, top + 1), np.arange(right, top - 1, -1)
        width = np.interp(level, sign * f[down], v[down]) - np.interp(level, sign * f[up], v[up])
        if depth * width > least_mass:
            yield float(width * math.sqrt(f[top] / depth + 4 * (sign < 0)))


def _steepest_shift(initial: InitialState, space: PhaseSpace) -> float:
    """Two Maxwellians that lie s thermal speeds apart have the overlap ∫√(f g) dv = exp(−s² / 8).

    Only two such shifts in a row count, since a single one is a step, which the cells keep.
    """
    x, overlaps, densities = space.line.centres, [], []
    if len(x) < 3:
        return 0.0
    for start in range(0, len(x) - 1, ROWS_AT_ONCE):
        f = initial.distribution(x[start : start + ROWS_AT_ONCE + 1, None], space.v)
        totals = f.sum(axis=1)
        roots = np.sqrt(f / np.where(totals > 0, totals, 1)[:, None])
        overlaps.append((roots[1:] * roots[:-1]).sum(axis=1))
        densities.append(np.minimum(totals[1:], totals[:-1]))
    overlap, density = np.concatenate(overlaps), np.concatenate(densities)
    overlap[density <= _THIN * density.max()] = 1
    return math.sqrt(-8 * math.log(np.maximum(overlap[1:], overlap[:-1]).min().clip(1e-300, 1)))
