"""How far the boundary stands off the middle of each edge of its facets.

The shapes give that exactly. For a point file it is δ = ((e·n_b) n_b − (e·n_a) n_a)/8 on the edge e
from a to b. An edge between two pieces takes the shortest δ that reaches both.
"""

import numpy as np

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.geometry.points import lengths
from kinsim.solvers.meshless.geometry.skin import Skin

_NEWTON_STEPS = 4
_LEAST_JACOBIAN = 0.02  # as a share of the straight cell's


def bulges(skin: Skin, cells: Indices, facets: Indices, rows: Indices, fits: np.ndarray) -> Array:
    """By (facet, edge, axis). A bulge that would turn a cell inside out is reduced."""
    position, dimension = skin.cloud.position, facets.shape[1]
    a, b = np.triu_indices(dimension, 1)
    shape, normal = (len(facets), len(a), dimension), skin.cloud.faces.normal[rows]
    ends = np.stack([facets[:, a].ravel(), facets[:, b].ravel()])
    first, second = normal[:, a].reshape(-1, dimension), normal[:, b].reshape(-1, dimension)
    bent = (lengths(second - first) > 1e-12) & np.repeat(fits, len(a))
    if not bent.any():
        return np.zeros(shape)
    keys = _keys(ends[0], ends[1])
    curved, one = np.unique(keys[bent], return_index=True)
    own = np.flatnonzero(np.isin(keys, curved) & np.repeat(fits, len(a)))
    edge, tips = np.searchsorted(curved, keys[own]), position[ends[:, bent][:, one]]
    if region := skin.region:
        piece, middle = np.repeat(skin.piece[rows[:, 0]], len(a))[own], tips.mean(axis=0)
        middle, bulge = region.to_local(middle), np.zeros_like(middle)
        way, height = np.empty((len(own), dimension)), np.empty(len(own))
        groups = [(region.surfaces[k], np.flatnonzero(piece == k)) for k in np.unique(piece)]
        for _ in range(_NEWTON_STEPS if dimension == 3 else 1):
            for surface, on in groups:
                points = middle[edge[on]] + bulge[edge[on]]
                way[on], height[on] = surface.direction(points), -surface.offset(points)
            bulge += _reaching(way, height, edge)
        bulge *= region.scale
    else:
        chord = position[ends[1, own]] - position[ends[0, own]]
        bulge = _reaching(*_from_normals(chord, first[own], second[own]), edge)
    bulge[lengths(bulge) > 0.3 * lengths(tips[1] - tips[0])] = 0  # as where two pieces just touch
    _keep_valid(position, cells, curved, bulge)
    result = np.zeros((len(keys), dimension))
    own = np.flatnonzero(np.isin(keys, curved))
    result[own] = bulge[np.searchsorted(curved, keys[own])]
    return result.reshape(shape)


def _keys(a: Indices, b: Indices) -> Indices:
    return np.minimum(a, b).astype(np.int64) * 2**31 + np.maximum(a, b)


def _from_normals(chord: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """The way to the boundary, and the distance. An arc leans alike at both ends; a corner not."""
    rise, fall = (chord * second).sum(axis=1), -(chord * first).sum(axis=1)
    is_arc = (np.abs(rise - fall) < 0.6 * np.abs(rise + fall)) & ((first * second).sum(1) > 0.65)
    flatter = np.where((abs(rise) < abs(fall))[:, None], second, first)
    way = np.where(is_arc[:, None], first + second, flatter)
    way /= lengths(way)[:, None]
    return way, is_arc * (rise + fall) / 8


def _reaching(way: Array, height: Array, edge: Indices) -> Array:
    """For each edge the shortest δ with δ · way = height in its one or two facets."""
    order = np.argsort(edge, kind="stable")
    start = np.flatnonzero(np.diff(edge[order], prepend=-1))
    one, two = order[start], order[np.append(start[1:], len(edge)) - 1]
    cosine = (way[one] * way[two]).sum(axis=1)
    sine2 = 1 - cosine**2
    more = (height[two] - cosine * height[one]) / np.where(sine2 > 1e-4, sine2, np.inf)
    return np.asarray((height[one] - cosine * more)[:, None] * way[one] + more[:, None] * way[two])


def _keep_valid(position: Array, cells: Indices, curved: Indices, bulge: Array) -> None:
    """Shrink bulges until the Jacobian is positive at each cell's vertices and mid-edges."""
    dimension, on_edge = position.shape[1], np.zeros(len(position), np.int8)
    on_edge[curved >> 31] = on_edge[curved % 2**31] = 1
    cells = cells.compress(sum(on_edge.take(column) for column in cells.T) > 1, axis=0)
    a, b = np.triu_indices(dimension + 1, 1)
    keys = _keys(cells[:, a], cells[:, b])
    edge = np.minimum(np.searchsorted(curved, keys), len(curved) - 1)
    is_bent = curved[edge] == keys
    some = is_bent.any(axis=1)
    cells, edge, is_bent = cells[some], edge[some], is_bent[some]
    # The slopes of the bubbles 4 λ_a λ_b, by (point, edge, direction).
    hats, slopes = np.eye(dimension + 1), np.vstack([-np.ones(dimension), np.eye(dimension)])
    points = np.vstack([hats, (hats[a] + hats[b]) / 2])
    bubbles = 4 * (points[:, a, None] * slopes[b] + points[:, b, None] * slopes[a])
    straight = (position[cells[:, 1:]] - position[cells[:, :1]]).T  # by (axis, direction, cell)
    size = np.abs(straight).max()
    least = _LEAST_JACOBIAN * _determinant(straight / size)
    active = np.arange(len(cells))
    for attempt in range(1000):
        shift = bulge[edge[active]] * is_bent[active, :, None]
        bend = np.einsum("pej,cei->ijpc", bubbles, shift, optimize=True)
        spoilt = (_determinant((straight[:, :, None, active] + bend) / size) < least[active]).any(0)
        guilty = edge[active[spoilt]][shift[spoilt].any(axis=2)]
        if not len(guilty):
            break
        bulge[guilty] *= 0.7 * (attempt < 12)
        active = np.flatnonzero((np.isin(edge, guilty) & is_bent).any(axis=1))


def _determinant(m: Array) -> Array:
    """Over the first two axes."""
    if len(m) == 2:
        return np.asarray(m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0])
    minors = (m[1, k - 2] * m[2, k - 1] - m[1, k - 1] * m[2, k - 2] for k in range(3))
    return np.asarray(sum(entry * minor for entry, minor in zip(m[0], minors, strict=True)))
