"""A case on its mesh: the loads and supports, and all that could refuse them."""

import contextlib
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from kinsim.compiled.halves import side_by_side
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.elements.coverage import Coverage
from kinsim.solvers.meshless.elements.integration import integrate
from kinsim.solvers.meshless.elements.refinement import cut, refined, spacing_at, subdivided
from kinsim.solvers.meshless.elements.remeshing import cloud_of
from kinsim.solvers.meshless.elements.space import Space
from kinsim.solvers.meshless.equations import boundary
from kinsim.solvers.meshless.equations.rigid import refuse_rigid_motion
from kinsim.solvers.meshless.equations.scalar import ScalarProblem
from kinsim.solvers.meshless.formulas import extent
from kinsim.solvers.meshless.galerkin.features import fine_features
from kinsim.solvers.meshless.galerkin.loads import Loads
from kinsim.solvers.meshless.galerkin.materials import Materials, cut_at_jumps
from kinsim.solvers.meshless.galerkin.physics import Conductor, Physics, Solid
from kinsim.solvers.meshless.galerkin.supports import PointSupports, Supports
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.cloud_builder import doubts_with_cells
from kinsim.solvers.meshless.geometry.mesh import Mesh, mesh_of
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.schema import MeshlessCase


def most_nodes(case: MeshlessCase, count: int) -> int:
    """With the hidden ones, for a cloud of `count`."""
    undivided = count + max(min(3 * count, 20_000), count // 4, 1000)
    return undivided << case.dimension * case.cloud.subdivisions


class Problem:
    def __init__(self, case: MeshlessCase, cloud: Cloud, mesh: Mesh, region: Region | None) -> None:
        self.case, self.cloud, self.patches = case, cloud, boundary.patches(case, cloud)
        self.scalar = ScalarProblem(case.poisson, cloud, self.patches) if case.poisson else None
        self._fine_cloud = cloud  # with the hidden nodes, once they have cells of their own
        self.physics: Physics
        self.supports: Supports
        if case.elasticity:
            self.physics = Solid(case.elasticity, cloud.dimension)
        elif case.poisson:
            self.physics = Conductor(case.poisson, extent(cloud.position))
        even = subdivided(mesh, case.cloud.subdivisions)
        self.coverage = self._covered(even)
        self.loads = Loads(self.physics, self.coverage)
        features = fine_features(self.coverage, self.loads)
        most = most_nodes(case, len(mesh.position))
        finer = refined(even, features.places, features.spacings, most)
        knob = "cloud.subdivisions" if case.cloud.file else "cloud.count"
        self.warnings = [*features.warnings(finer, knob)]
        if cloud.warnings:
            self.warnings += doubts_with_cells(cloud, region, spacing_at(finer, cloud.position))
        if region and cloud.dimension > 1 and finer is not mesh:
            finer = self._remeshed(finer, region)
        finer = cut_at_jumps(finer, self.physics, 2 * most)
        if finer is not even:
            self.coverage = self._covered(finer)
        if self.coverage.half_held.any():
            self.coverage = self._covered(cut(finer, *self.coverage.crossings()))
        self.materials = Materials(self.coverage.space, self.physics)
        self.space = self.coverage.space = self.materials.space
        if self.space is not self.loads.space:
            self.loads = Loads(self.physics, self.coverage)
        self.floating: list[Indices] = []
        side_by_side(partial(self._hold, self.space.neighbours), self.space.prepare)
        nodal = self.supports.given[: self.space.count]
        self.start = self.supports.extend(nodal) + self.supports.given
        self.start[: self.space.count] = nodal
        self.points = PointSupports(self.supports, self._held_points(), self.start)
        self.start += self.supports.extend(self.points.shift.reshape(nodal.shape))

    def _hold(self, neighbours: sparse.csr_array) -> None:
        self.supports = Supports(self.physics, self.coverage, self.patches)
        self.warnings += [*self._unused(), *(self.scalar.warnings if self.scalar else ())]
        self.warnings += self.materials.warnings()
        _, labels = connected_components(neighbours, directed=False)
        self._hold_bodies(np.append(labels, labels[self.space.edges[0]]))

    def _remeshed(self, finer: Mesh, region: Region) -> Mesh:
        """The halved cells stay if the new ones miss the boundary."""
        with contextlib.suppress(CaseError):
            cloud = cloud_of(finer, self.cloud, region)
            if not len((mesh := mesh_of(cloud, region, quickly=True)).flaws):
                self.patches, self._fine_cloud = boundary.patches(self.case, cloud), cloud
                return mesh
        return finer

    def _covered(self, mesh: Mesh) -> Coverage:
        space = Space(mesh)
        self.physics.moduli(space.position)  # refuses those that are out of range
        return Coverage(self.case, self._fine_cloud, self.patches, space)

    def _unused(self) -> list[str]:
        found, holding = [], {grip.index for grip in self.supports.grips}
        for index, patch in enumerate(self.patches):
            if index in holding or index in self.loads.on_surface:
                continue
            if self.coverage.shares[:, index].any():
                raise CaseError(
                    f"{patch.key}: its part of the boundary is too narrow for the cloud; "
                    "raise cloud.count, grade the cloud toward it, or hold a [[point]]"
                )
            fix = "check its `on` and `where`, and mind that the first match wins"
            if len(patch.node):
                fix = "give a load at a point as a [[point]]"
            found.append(
                f"{patch.key}: holds on no part of the boundary, so it has no effect; {fix}"
            )
        return found

    def _held_points(self) -> list[tuple[int, sparse.csr_array, int, float]]:
        return [
            (index, weights, axis, value)
            for index, (point, weights) in enumerate(
                zip(self.case.point, self.loads.at_points, strict=True)
            )
            for axis, value in enumerate(point.displacement or ())
            if not isinstance(value, str)
        ]

    def _hold_bodies(self, body: Indices) -> None:
        """Refuse a solid that can move, and pin u where it floats. `body` labels the points."""
        supports, c = self.supports, self.physics.components
        if self.scalar:
            springs = (matrix.indices[matrix.data != 0] for matrix in self.loads.springs.values())
            anchored = np.concatenate([supports.points, *springs])
            for label in np.setdiff1d(body, body[anchored]):
                self._balance(self.scalar, body == label)
            return
        surface = np.unique(self.space.facets.points)
        held = np.zeros((len(surface), c, c))
        held[np.searchsorted(surface, supports.points)] = np.eye(c) - supports.free
        places, labels = self.space.position[surface], body[surface]
        for index, weights, axis, _ in self._held_points():
            held = np.append(held, [np.diag(np.eye(c)[axis])], axis=0)
            places = np.append(places, [self.case.point[index].at], axis=0)
            labels = np.append(labels, body[weights.indices[0]])
        for label in np.unique(labels):
            own = labels == label
            refuse_rigid_motion(places[own], held[own], is_whole=bool(own.all()))

    def _balance(self, scalar: ScalarProblem, body: np.ndarray) -> None:
        """Take a constant off the source, so that it balances the flux."""
        space, loads = self.space, self.loads.total
        nodes = np.flatnonzero(body[: len(self.cloud.position)])
        excess, gross = loads[body].sum(), np.abs(space.gather(loads * body[:, None])).sum()
        scalar.check_balance(nodes, abs(excess) / gross if gross else 0.0)
        self.warnings += scalar.warnings
        volume = integrate(space.cells, lambda at: np.ones(len(at.place))).at_points(space.cells)
        loads[body] -= excess * volume[body] / volume[body].sum()
        self.supports.pin(nodes[scalar.deepest(nodes)])
        on_sides = self.materials.on_sides(body)[: self.materials.sides.count]
        self.floating.append(np.flatnonzero(on_sides))

    def levelled(self, u: Array) -> Array:
        """Where u floats, the cloud's nodes get the mean of the exact solution, or else 0."""
        for body in self.floating:
            nodes = body[body < len(self.cloud.position)]
            exact = self.physics.data.exact(self.cloud.position[nodes])
            u[body] += (0 if exact is None else exact.mean()) - u[nodes].mean()
        return u
