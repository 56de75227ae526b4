"""The Delaunay triangulation in 1D, 2D and 3D, by Bowyer and Watson's insertion.

A cell exists if no other point lies below the plane through its lifted vertices (x, |x|² − w).
Lengths are taken after a slight shear, so no d + 2 points of a grid or a circle share a sphere.
A grid then gets Kuhn's triangulation and no flat cell, with no need for exact arithmetic.
"""

from typing import Any

import numpy as np

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array, Indices

# In no rational ratio. The negative entries make each cube's main diagonal the shortest.
_SHEAR = 1e-4 * np.sqrt([[2, 19, 13], [19, 3, 7], [13, 7, 5]]) * (2 * np.eye(3) - 1)
_FAR = 10.0
_FULL, _UNSURE = -1, -2


def sheared(points: Array) -> Array:
    """The points in the metric of the triangulation."""
    dimension = points.shape[1]
    return points + points @ _SHEAR[:dimension, :dimension]


def delaunay(points: Array, weights: Array | None = None) -> tuple[Indices, Indices]:
    """Positively oriented cells between distinct points of the unit cube, and those around them.

    The latter have vertices from len(points) on, which are the corners of a far simplex.
    A weight must stay below the squared distance to the nearest point.
    """
    count, dimension = points.shape
    if dimension == 1:
        line = np.concatenate([[count], np.argsort(points[:, 0]), [count + 1]])
        cells = np.column_stack([line[:-1], line[1:]])
        return cells[1:-1], cells[[0, -1]]
    axes, keys = (0,) * dimension, np.empty(count, np.int64)
    _insertion_keys(np.ascontiguousarray(points), keys, axes)
    order = np.append(np.argsort(keys), count + np.arange(dimension + 1))
    far = _FAR * (np.pi * dimension * np.eye(dimension + 1, dimension, -1) - 1)
    lifted = np.zeros((len(order), 4))
    lifted[:count, 3] = 0 if weights is None else weights[order[:count]]
    places, room = np.concatenate([points, far]).take(order, axis=0), 3 ** (dimension - 1) * count
    for _ in range(12):
        places = lifted[:, :dimension] = sheared(places)
        cells, across = np.empty((2, room + 64, dimension + 1), np.int32)
        work = np.empty((6, room + 64), np.int32)
        made = _insert_all(lifted, cells, across, work, np.full(len(order), -1, np.int32), axes)
        if made >= 0:
            cells, last = cells[:made], np.maximum.reduce(list(cells[:made].T))
            inner, outer = (cells[:, 0] >= 0) & (last < count), (cells[:, 0] >= 0) & (last >= count)
            return order.take(cells.compress(inner, 0)), order.take(cells.compress(outer, 0))
        room *= 2 if made == _FULL else 1
    raise FloatingPointError("rounding hides the distances between the points")


@kernel
def _insertion_keys(points: Array, keys: Any, axes: tuple[int, ...]) -> None:
    """Rounds of scattered points, each eight times the last and sorted along a Z curve."""
    bits = 42 // len(axes)
    for point in range(len(points)):
        key, draw = 15, (point + 1) * 2654435761 % 2**32
        draw = (draw ^ (draw >> 15)) * 73244475 >> 12
        while key and draw & 7 == 0:
            key, draw = key - 1, draw >> 3
        key <<= 42
        for axis in range(len(axes)):
            tick = int(points[point, axis] * (2**bits - 1))
            for bit in range(bits):
                key |= (tick >> bit & 1) << (bit * len(axes) + axis)
        keys[point] = key


@inner_kernel(forceinline=True)
def _from(x: Array, vertex: int, p: int) -> tuple[float, float, float, float]:
    """A vertex and its lift, as seen from the point p."""
    v, o = np.uintp(vertex), np.uintp(p)
    a, b, c = x[v, 0] - x[o, 0], x[v, 1] - x[o, 1], x[v, 2] - x[o, 2]
    return a, b, c, a * a + b * b + c * c + (x[o, 3] - x[v, 3])


@inner_kernel(forceinline=True)
def _triple(a: Any, b: Any, c: Any) -> Any:
    xy, yz, zx = b[0] * c[1] - b[1] * c[0], b[1] * c[2] - b[2] * c[1], b[2] * c[0] - b[0] * c[2]
    return a[0] * yz + a[1] * zx + a[2] * xy


@inner_kernel(forceinline=True, fastmath=False)
def _seen_from(x: Array, cells: Any, cell: int, p: int, d: int) -> tuple[Any, Any]:
    """The volumes with p in place of each vertex, and whether p lies within the cell's sphere."""
    a, b, c = _from(x, cells[cell, 0], p), _from(x, cells[cell, 1], p), _from(x, cells[cell, 2], p)
    e = _from(x, cells[cell, 3], p) if d == 3 else (0.0, 0.0, 1.0, 0.0)
    v = _triple(b, c, e), _triple(c, a, e), _triple(a, b, e), _triple(b, a, c)
    return v, v[0] * a[3] + v[1] * b[3] + v[2] * c[3] + v[3] * e[3] > 0


@kernel(_nrt=False)
def _insert_all(x: Array, cells: Any, across: Any, work: Any, waiting: Any, axes: Any) -> int:
    """The number of rows of `cells` in use, of which the dead start with −1.

    A side is coded as 4 × its cell + the opposite vertex; `across` has the neighbour's same side.
    """
    d = len(axes)
    count = len(x) - d - 1
    cavity, free, visited, sides, partner, following = (
        work[0], work[1], work[2], work[3], work[4], work[5],
    )  # fmt: skip
    for i in range(d + 1):
        cells[0, i], across[0, i] = count + i, -1
    made, freed, cell, visited[0] = 1, 0, 0, -1
    for p in range(count):
        for _ in range(made + 1):  # Walk towards p, until a cell's sphere holds it.
            volumes, within = _seen_from(x, cells, cell, p, d)
            if within:
                break
            way, least = 0, volumes[0]
            for i in range(1, d + 1):
                if volumes[i] < least:
                    way, least = i, volumes[i]
            cell = across[cell, way] >> 2
            if cell < 0:
                break
        if not within:
            return _UNSURE
        cavity[0], visited[cell], size, done, links = cell, p, 1, 0, 0
        while done < size:
            old = cavity[done]
            done += 1
            volumes = _seen_from(x, cells, old, p, d)[0]
            for i in range(d + 1):
                side = across[old, i]
                if side >= 0 and visited[side >> 2] == p:
                    continue
                if side >= 0 and _seen_from(x, cells, side >> 2, p, d)[1]:
                    cavity[size], visited[side >> 2] = side >> 2, p
                    size += 1
                    continue
                if volumes[i] <= 0:
                    return _UNSURE
                if max(made, links + d) >= len(cells):
                    return _FULL
                if freed:
                    freed -= 1
                    cell = free[freed]
                else:
                    cell, made = made, made + 1
                for j in range(d + 1):
                    cells[cell, j] = cells[old, j]
                cells[cell, i], across[cell, i], visited[cell] = p, side, -1
                if side >= 0:
                    across[side >> 2, side & 3] = 4 * cell + i
                for step in range(1, d + 1):
                    # Two new cells share each ridge. The first waits in its lower vertex's list.
                    low = cells[old, (i + step % d + 1) % (d + 1)]
                    high = cells[old, (i + (step + d - 2) % d + 1) % (d + 1)]
                    low, high, j = min(low, high), max(low, high), (i + step) % (d + 1)
                    link, before = waiting[low], -1
                    while link >= 0 and partner[link] != high:
                        link, before = following[link], link
                    if link < 0:
                        sides[links], partner[links] = 4 * cell + j, high
                        following[links], waiting[low] = waiting[low], links
                        links += 1
                        continue
                    across[cell, j] = sides[link]
                    across[sides[link] >> 2, sides[link] & 3] = 4 * cell + j
                    if before < 0:
                        waiting[low] = following[link]
                    else:
                        following[before] = following[link]
        for k in range(size):
            free[freed + k], cells[cavity[k], 0] = cavity[k], -1
        freed += size
    return made
