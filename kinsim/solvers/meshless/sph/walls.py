"""What walls do to moving nodes: they keep them inside, and mirror them."""

import numpy as np

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.geometry.points import lengths
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.sph.defects import Mirrored
from kinsim.solvers.meshless.sph.quadrature import Quadrature


class Walls:
    def __init__(self, region: Region, rule: Quadrature, reach: float) -> None:
        """Only nodes in coarse bins within `reach` of the boundary are looked at."""
        self.region, self.reach, self._scale = region, reach, 1 / (reach + rule.spacing)
        self._band = np.zeros(np.ceil(region.extent * self._scale).astype(int) + 5, bool)
        self._corners = rule.position[rule.share < 0.4]
        self._inner = rule.inner
        self._sides = [s for whole in region.surfaces for s in whole.sides(region.extent, np.inf)]
        rim = self._bins(rule.position[~rule.inner])
        for shift in np.ndindex(3, 3):
            self._band[*(rim + np.array(shift) - 1).T] = True

    def _bins(self, points: Array) -> Indices:
        return (points * self._scale + 2).astype(np.intp)

    def _near(self, points: Array) -> np.ndarray:
        bins = self._bins(points)
        return self._band.take(bins[:, 0] * self._band.shape[1] + bins[:, 1], mode="clip")

    def confine(self, moved: Array, before: Array, margin: float, clearance: float = 0) -> None:
        """Push the inner nodes, in place, to `margin` inside and `clearance` from sharp corners."""
        near = np.flatnonzero(self._near(before) & self._inner)
        points = moved[near]
        for corner in self._corners if clearance else ():
            offset = points - corner
            distance = lengths(offset)
            close = distance < clearance
            points[close] = corner + offset[close] * (clearance / distance[close, None])
        moved[near] = self.region.confine(points, before[near], margin)

    def mirrored(self, points: Array) -> Mirrored:
        """Each wall also mirrors the ghosts of those before it, which fills a right angle."""
        parent = np.flatnonzero(self._near(points))
        first, images, weight = len(parent), points[parent], np.ones(len(parent))
        for surface in self._sides:
            offset, reach = surface.offset(images), min(self.reach, surface.radius)
            own = np.flatnonzero((np.abs(offset) < reach) & (np.abs(offset) > 1e-7 * reach))
            feet = surface.foot(points[parent[own]])
            outward = self.region.facing(surface, feet) * surface.spans_over(feet, 1e-7 * reach)
            own = own[outward * offset[own] < 0]
            ghosts = images[own] - 2 * offset[own, None] * surface.direction(images[own])
            # Beyond a curve there is more room, or less, than before it.
            bend = offset[own] / surface.radius_at(images[own])
            weight = np.append(weight, weight[own] * (1 - bend) / (1 + bend))
            images, parent = np.concatenate([images, ghosts]), np.append(parent, parent[own])
        count = len(points)
        return Mirrored(
            np.concatenate([points, images[first:]]),
            np.append(np.arange(count), parent[first:]),
            np.append(np.ones(count), weight[first:]),
        )
