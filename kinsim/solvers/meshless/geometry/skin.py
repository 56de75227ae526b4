"""The smooth pieces of a cloud's boundary, and which of them a facet lies on."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.triangulation import in_unit_cube, outward
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.points import lengths
from kinsim.solvers.meshless.geometry.region import Region


class Skin:
    def __init__(self, cloud: Cloud, region: Region | None) -> None:
        self.cloud, self.region, self.points = cloud, region, in_unit_cube(cloud.position)
        self.face_count = np.bincount(cloud.faces.node, minlength=len(cloud.position))
        self._first_row = np.cumsum(self.face_count) - self.face_count
        self.on_boundary = self.face_count > 0

    @cached_property
    def piece(self) -> Indices:
        """For each face, its index in `region.surfaces`. Surfaces that coincide are one piece."""
        faces, region = self.cloud.faces, self.region
        piece = np.zeros(len(faces.node), np.intp)
        if region is None:
            return piece
        probe, slack = region.to_local(faces.probe), 8 * region.rounding
        node, miss = region.to_local(self.cloud.position[faces.node]), np.full(len(piece), np.inf)
        for index, surface in enumerate(region.surfaces):
            rows = np.flatnonzero(faces.shape == surface.shape)
            rows = rows[np.abs(surface.offset(probe[rows])) <= slack]
            tilt = 1 - np.abs((surface.direction(node[rows]) * faces.normal[rows]).sum(axis=1))
            better = tilt < miss[rows]
            piece[rows[better]], miss[rows[better]] = index, tilt[better]
        for index in np.unique(piece) if len(region.solids) > 1 else ():
            own = np.flatnonzero(piece == index)
            for other in region.beside(region.surfaces[index]):
                if len(own) > 1 and np.abs(other.offset(probe[own])).max() <= slack:
                    piece[own] = region.surfaces.index(other)
                    break
        return piece

    def rows_at(self, nodes: Indices) -> Indices:
        """The faces of each node along a new last axis, with repeats. Any for an inner node."""
        count = self.face_count[nodes][..., None]
        steps = np.minimum(np.arange(count.max(initial=1)), count - 1)
        return np.asarray(self._first_row[nodes][..., None] + steps)

    def match(self, facets: Indices, surely: bool = False) -> tuple[Indices, np.ndarray]:
        """The face at each vertex of each facet, and whether the facet lies on the boundary."""
        faces, rows = self.cloud.faces, self.rows_at(facets)
        fits = np.asarray(self.on_boundary[facets].all(axis=1))
        if facets.shape[1] == 1:
            return rows[..., 0], fits
        corners = self.points[facets]
        out = outward(corners)
        cosine = np.einsum("fvki,fi->fvk", faces.normal[rows], out)
        piece = self.piece[rows]
        common = (piece[..., None, None] == piece[:, None, None]).any(axis=4).all(axis=3)
        # Where two shapes lie flush, a face's probe tells on which side of its node it is.
        ahead = np.einsum("fvki,fvi->fvk", self._along[rows], corners.mean(1)[:, None] - corners)
        score = cosine + 4 * common + 1e-9 * np.sign(ahead)
        if self.region:
            score += 2 * self._bounds_beside(self.region, facets, piece, common & (cosine > 0.5))
        best = score.argmax(axis=2)[..., None]
        rows, cosine = (np.take_along_axis(array, best, 2)[..., 0] for array in (rows, cosine))
        if self.region is None:  # The faces at a file's corner are guessed, or it has only one.
            if surely:
                return rows, fits & (cosine > 0.85).all(axis=1)
            cosine = np.maximum(cosine, np.einsum("fvi,fi->fv", self.cloud.normal[facets], out))
            return rows, fits & (cosine.mean(axis=1) > 0.05) & (cosine.max(axis=1) > 0.4)
        piece = self.piece[rows]
        # A polygon is one surface, so a flat piece must also hold the facet in its plane.
        is_flat = np.isinf([surface.radius for surface in self.region.surfaces])[piece[:, 0]]
        fits &= cosine.mean(axis=1) > np.where(is_flat, 1 - 1e-6, 0.1)
        return rows, fits & (piece == piece[:, :1]).all(axis=1)

    def _bounds_beside(
        self, region: Region, facets: Indices, piece: Indices, likely: np.ndarray
    ) -> np.ndarray:
        """For facets whose nodes share several pieces: which of them bound the body there."""
        bounds, first = np.zeros_like(likely), np.where(likely, piece, -1).max(axis=(1, 2))
        likely = likely & (likely & (piece != first[:, None, None])).any(axis=(1, 2), keepdims=True)
        for index in np.unique(piece[likely]):
            surface, own = region.surfaces[index], np.nonzero(likely & (piece == index))
            middle = region.to_local(self.cloud.position[facets[own[0]]]).mean(axis=1)
            bounds[own] = region.parts_at(surface, middle)
        return bounds

    def leads_outside(self, start: Indices, end: Indices) -> np.ndarray:
        """Whether the way between two nodes leaves the body at its start, and not as a chord."""
        normal, here, there = self.cloud.faces.normal, self.rows_at(start), self.rows_at(end)
        way = self.points[end] - self.points[start]
        above = np.einsum("nki,ni->nk", normal[here], way) > 0.1 * lengths(way)[:, None]
        chord = self.piece[here][:, :, None] == self.piece[there][:, None]
        chord &= np.einsum("nki,nli->nkl", normal[here], normal[there]) > 0.5
        above &= ~(chord.any(axis=2) & self.on_boundary[end, None])
        if self.region is None:
            above &= ((self.cloud.normal[start] * way).sum(axis=1) > 0)[:, None]
        is_notch = (np.einsum("nki,nli->nkl", self._along[here], normal[here]) > 1e-6).any((1, 2))
        return np.asarray(np.where(is_notch, above.all(1), above.any(1)) & self.on_boundary[start])

    def crosses_a_gap(self, start: Indices, end: Indices) -> np.ndarray:
        """For ways between inner nodes, tried where they pass the planes of the nearest faces."""
        crosses, faces = np.zeros(len(start), bool), self.cloud.faces
        ways = np.flatnonzero(~self.on_boundary[start] & ~self.on_boundary[end])
        if self.region is None or not len(ways):
            return crosses
        a, b = self.cloud.position[start[ways]], self.cloud.position[end[ways]]
        rows = self._face_tree.query((a + b) / 2, min(6, len(faces.node)))[1]
        normal, wall = faces.normal[rows], self.cloud.position[faces.node[rows]]
        first, last = (((tip[:, None] - wall) * normal).sum(axis=2) for tip in (a, b))
        way, face = np.nonzero(first * last < 0)
        first, last = first[way, face], last[way, face]
        share = first / (first - last) + 1e-4 * np.sign(last)  # just outside
        places = self.region.to_local(a[way] + share[:, None] * (b - a)[way])
        crosses[ways[way[~self.region.inside(places)]]] = True
        return crosses

    @cached_property
    def _face_tree(self) -> KDTree:
        return KDTree(self.cloud.position[self.cloud.faces.node])

    @cached_property
    def _along(self) -> Array:
        """The direction in which each face runs off from a corner; zero elsewhere."""
        faces = self.cloud.faces
        way = faces.probe - self.cloud.position[faces.node]
        size = lengths(way)[:, None]
        return np.asarray(way / np.where(size > 0, size, 1))
