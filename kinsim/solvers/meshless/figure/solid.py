"""A solid's shaded surface in parallel projection, whole or with a quarter cut away.

A triangle or tetrahedron is an array by (vertex, column), whose columns are x, y, z and a value.
"""

import numpy as np
import scipy.sparse as sparse
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from scipy.sparse.csgraph import connected_components

from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.triangulation import outward, sides_of, unshared

_TURN, _TILT = np.radians([28, 24])
_RIGHT = np.array([np.cos(_TURN), np.sin(_TURN), 0])
_TO_VIEWER = np.append(np.cos(_TILT) * np.array([np.sin(_TURN), -np.cos(_TURN)]), np.sin(_TILT))
_PAGE = np.column_stack([_RIGHT, np.cross(_TO_VIEWER, _RIGHT)])
_LIGHT = np.array([0.1, -0.55, 0.83])
_FEWEST_PATCHES = 5000  # Each has one colour, so coarser triangles are split.
_QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]


def aspect_of(position: Array) -> float:
    width, height = np.ptp(position @ _PAGE, axis=0)
    return float(height / width)


class SolidView:
    def __init__(self, position: Array, normal: Array, cells: Indices) -> None:
        self.position, self.cells = position, cells
        sides = sides_of(cells)
        self.facets = unshared(sides[np.asarray(normal.any(axis=1))[sides].all(axis=1)])

    @property
    def may_be_hollow(self) -> bool:
        """Whether its surface has several parts."""
        ends = self.facets.ravel(), np.roll(self.facets, 1, axis=1).ravel()
        links = sparse.coo_array((np.ones(self.facets.size), ends))
        return bool(np.ptp(connected_components(links, directed=False)[1][self.facets]))

    def draw_nodes(self, axes: Axes) -> None:
        """The net between the nodes on the surface."""
        triangles = self._front(self.position)
        width = float(np.clip(12 / len(triangles) ** 0.5, 0.1, 0.6))
        patches = _paint(axes, triangles, np.full((len(triangles), 3), 0.95))
        patches.set(edgecolor="C3", linewidth=width, antialiased=True)
        self._draw_rulers(axes)

    def draw_field(
        self, axes: Axes, position: Array, values: Array, colours: ScalarMappable, cut: bool
    ) -> None:
        """`position` may be deformed."""
        nodes = np.column_stack([position, values])
        triangles = self._front(nodes)
        if cut:
            triangles = _cut_away(triangles, nodes, self.cells)
        while len(triangles) < _FEWEST_PATCHES:
            six = np.hstack([triangles, (triangles + np.roll(triangles, -1, axis=1)) / 2])
            triangles = six[:, _QUARTERS].reshape(-1, 3, 4)
        _paint(axes, triangles, colours.to_rgba(triangles[..., 3].mean(axis=1))[:, :3])
        self._draw_rulers(axes)

    def _front(self, nodes: Array) -> Array:
        triangles = nodes[self.facets]
        return np.asarray(triangles[outward(triangles[..., :3]) @ _TO_VIEWER > 0])

    def _draw_rulers(self, axes: Axes) -> None:
        """Beside three edges of the box around the body at rest, each with its range."""
        low, high = self.position.min(axis=0), self.position.max(axis=0)
        gap = 0.04 * float(np.prod(high - low)) ** (1 / 3) + 0.015 * (high - low).max()
        starts = [[low[0], low[1] - gap, low[2] - gap], [high[0] + gap, low[1], low[2] - gap]]
        starts.append([low[0] - gap, low[1] - gap, low[2]])
        for k, (start, align) in enumerate(zip(starts, ("right", "left", "right"), strict=True)):
            ends = (start + np.outer([0, high[k] - low[k]], np.eye(3)[k])) @ _PAGE
            axes.plot(*ends.T, color="0.4", linewidth=0.8, marker=".", markersize=3, zorder=0)
            first, last = (
                np.round([low[k], high[k]], 2 - int(np.log10(high[k] - low[k]) // 1)) + 0.0
            )
            axes.annotate(
                f"{'xyz'[k]}: {first:.9g} to {last:.9g}",
                ends.mean(axis=0),
                xytext=(3 if align == "left" else -3, -3),
                textcoords="offset points",
                ha=align,
                va="center" if k == 2 else "top",
                rotation=90 * (k == 2),
                fontsize="small",
            )
        axes.set_axis_off()


def _paint(axes: Axes, triangles: Array, colours: Array) -> PolyCollection:
    """From the back to the front."""
    corners = triangles[..., :3]
    normal = outward(corners)
    light = np.sign(normal @ _TO_VIEWER) * (normal @ _LIGHT)
    order = np.argsort(corners.mean(axis=1) @ _TO_VIEWER)
    shaded = (colours * np.clip(0.72 + 0.32 * light, 0, 1)[:, None])[order]
    patches = PolyCollection(list(corners[order] @ _PAGE), facecolors=shaded)
    patches.set(linewidth=0, antialiased=False, rasterized=True)  # Smooth edges let light through.
    axes.add_collection(patches)
    return patches


def _cut_away(triangles: Array, nodes: Array, cells: Indices) -> Array:
    """Without the upper quarter that faces the viewer, and with the two faces of the cut."""
    # Off the middle by a hair, so that no plane of a grid lies in the cut.
    y, z = nodes[:, 1:3].min(axis=0) + 0.50001 * np.ptp(nodes[:, 1:3], axis=0)
    return np.concatenate(
        [
            _clipped(triangles, 1, y, -1),
            _clipped(_clipped(triangles, 1, y, 1), 2, z, 1),
            _clipped(_section(nodes, cells, 1, y), 2, z, -1),
            _clipped(_section(nodes, cells, 2, z), 1, y, 1),
        ]
    )


def _clipped(triangles: Array, axis: int, level: float, sign: int) -> Array:
    """The parts below a plane, or above it if the sign is −1."""
    cases = {
        1: [[(0, 0), (0, 1), (0, 2)]],
        2: [[(0, 0), (1, 1), (1, 2)], [(0, 0), (1, 2), (0, 2)]],
        3: [[(0, 0), (1, 1), (2, 2)]],
    }
    return _pieces(triangles, sign * (triangles[..., axis] - level), cases)


def _section(nodes: Array, cells: Indices, axis: int, level: float) -> Array:
    below = (nodes[:, axis] < level)[cells]
    crossed = nodes[cells[below.any(axis=1) & ~below.all(axis=1)]]
    cases = {
        1: [[(0, 1), (0, 2), (0, 3)]],
        2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
        3: [[(0, 3), (1, 3), (2, 3)]],
    }
    return _pieces(crossed, crossed[..., axis] - level, cases)


def _pieces(
    simplices: Array, height: Array, cases: dict[int, list[list[tuple[int, int]]]]
) -> Array:
    """`cases` gives the triangles for each number of vertices below zero height.

    With the vertices sorted by height, (i, j) is where their edge crosses zero, or i itself.
    """
    order = np.argsort(height, axis=1)
    simplices = np.take_along_axis(simplices, order[..., None], 1)
    height, pieces = np.take_along_axis(height, order, 1), []
    for count, triangles in cases.items():
        chosen = (height < 0).sum(axis=1) == count
        own, h = simplices[chosen], height[chosen]
        i, j = np.array(triangles).reshape(-1, 2).T
        share = h[:, i] / np.where(i == j, 1, h[:, i] - h[:, j])
        pieces.append((own[:, i] + share[..., None] * (own[:, j] - own[:, i])).reshape(-1, 3, 4))
    return np.concatenate(pieces)
