"""The initial distribution on the cells.

Smooth data are taken at the centres, which keeps the order of the schemes. A cell with a jump, or
with a feature narrower than itself, takes the average, so the result follows the jump's position
continuously. Each entry keeps its density at every x, and the whole keeps its mass.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from kinsim.errors import CaseError
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.initial_entries import ROWS_AT_ONCE, General, Maxwellian
from kinsim.kinetic.phase_grid.maxwellian import fit
from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.kinetic.schema import Line
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.piecewise import Pieces, TooRough, resolve

Rows = Callable[[Indices, Array], Array]

_ROUGH = 1e-9  # The error of a Gauss rule on one cell, relative to the fullest cell.
_ALIASED = 2.0  # Below this variance, in cells, samples of a Maxwellian miss its moments.


def sample(initial: InitialState, space: PhaseSpace) -> Array:
    """f by (x, v)."""
    f = np.zeros((space.line.cells, space.grid.v_cells))
    try:
        for part in initial.parts:
            cell, x, weight = _positions(part, space.line)
            for start in range(0, len(x), ROWS_AT_ONCE):
                batch = slice(start, start + ROWS_AT_ONCE)
                shapes = _shapes(part, x[batch], space)
                totals = shapes.sum(axis=1, keepdims=True)
                shapes /= np.where(totals > 0, totals, 1.0)
                shapes *= (weight[batch] * part.density(x[batch]))[:, None]
                np.add.at(f, cell[batch], shapes)
    except TooRough:
        raise CaseError("initial: is too rough to average over the cells; smooth it") from None
    if not f.any():
        raise CaseError("grid.v_max: no mass lies on the grid; widen it, or take more cells")
    f *= initial.mass / (f.sum() * space.area)
    return f


def _positions(part: Maxwellian | General, line: Line) -> tuple[Indices, Array, Array]:
    """A rule for each cell, as (cell, x, weight): its centre, or Gauss points on smooth pieces."""

    faces = np.linspace(*line.x, line.cells + 1)
    hints = np.linspace(*line.x, 1025 if isinstance(part, Maxwellian) else 65)
    _, drifts, temperatures = part.moments(hints)
    speed = np.sqrt((drifts**2 + temperatures).max())

    def positive_moments(row: Indices, x: Array) -> Array:
        """They are as smooth as the entry, even where a cold beam's drift changes sign."""
        n, drift, temperature = part.moments(x)
        return n * np.choose(row, [1.0, (drift + speed) ** 2 + temperature, drift**2 + temperature])

    pieces, _, missed = _integrate(positive_moments, 3, faces, hints)
    rough = np.logical_or.reduce(missed)
    edges = np.union1d(faces, (pieces.centre - pieces.radius).clip(*line.x))
    cell = _cell_of(edges[:-1], faces)
    split, smooth = rough[cell], np.flatnonzero(~rough)
    nodes, weights = leggauss(6)
    left, radius = edges[:-1][split, None], np.diff(edges)[split, None] / 2
    return (
        np.append(smooth, np.repeat(cell[split], len(nodes))),
        np.append(line.centres[smooth], left + radius * (1 + nodes)),
        np.append(np.ones(len(smooth)), radius * weights / line.dx),
    )


def _shapes(part: Maxwellian | General, x: Array, space: PhaseSpace) -> Array:
    """The entry by (x, v), up to a factor at each x."""
    v, dv = space.v, space.dv
    if isinstance(part, Maxwellian):
        return _maxwellians((part.drift(x) - v[0]) / dv, part.temperature(x) / dv**2, len(v))
    faces = np.append(v - dv / 2, v[-1] + dv / 2)
    _, masses, rough = _integrate(
        lambda row, at: part.distribution(x[row], at), len(x), faces, part.edges(x)
    )
    return np.where(rough, masses / dv, part.distribution(x[:, None], v))


def _maxwellians(means: Array, variances: Array, count: int) -> Array:
    """Means and variances are in cells. A beam too cold for them fills the nearest two."""
    index = np.arange(count)
    exponent = (index - means[:, None]) ** 2 / (-2 * variances[:, None])
    shapes = np.exp(exponent - exponent.max(axis=1, keepdims=True))
    for k in np.flatnonzero(variances < _ALIASED):
        if not fit(1.0, means[k], variances[k], shapes[k]):
            shapes[k] = np.maximum(1 - np.abs(index - means[k].clip(0, count - 1)), 0)
    return shapes


def _integrate(
    function: Rows, rows: int, faces: Array, hints: Array
) -> tuple[Pieces, Array, NDArray[np.bool_]]:
    """The smooth pieces; and by (row, cell), the integrals and whether Gauss rules miss them."""
    edges, count = np.union1d(faces, hints.clip(faces[0], faces[-1])), len(faces) - 1
    pieces = resolve(function, edges, rows, budget=4 * max(edges.size, 256))
    slot = pieces.row * count + _cell_of(pieces.centre, faces)
    masses = np.bincount(slot, pieces.masses(), rows * count).reshape(rows, count)
    row, radius = np.arange(rows)[:, None, None], np.diff(faces)[:, None] / 2
    error = np.zeros(masses.shape)
    # One rule alone is exact for a jump at certain places.
    for nodes, weights in (leggauss(5), leggauss(6)):
        values = function(row, faces[:-1, None] + radius * (1 + nodes))
        error += np.abs((values * radius * weights).sum(axis=-1) - masses)
    return pieces, np.maximum(masses, 0.0), error > _ROUGH * masses.max(axis=1, keepdims=True)


def _cell_of(points: Array, faces: Array) -> Indices:
    return (np.searchsorted(faces, points, side="right") - 1).clip(0, len(faces) - 2)
