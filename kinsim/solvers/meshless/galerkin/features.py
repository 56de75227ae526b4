"""Places that a cloud of even spacing would not resolve, and the spacing that each needs.

Every such spacing shrinks in step with the cloud's, so that more nodes refine everything alike.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.coverage import Coverage
from kinsim.solvers.meshless.elements.integration import Integrals
from kinsim.solvers.meshless.elements.refinement import spacing_at
from kinsim.solvers.meshless.elements.space import Space
from kinsim.solvers.meshless.formulas import place
from kinsim.solvers.meshless.galerkin.loads import Loads
from kinsim.solvers.meshless.geometry.mesh import Mesh
from kinsim.solvers.meshless.geometry.schema import DEFAULT_COUNT

Wanted = Iterator[tuple[Array, Array]]  # places and spacings

_CONCENTRATED = 10  # A load this far above its mean is a narrow one.
_CREASE = np.cos(np.radians(35))
# By the dimension, and at the default count:
_ACROSS_LOAD = {1: 20, 2: 6, 3: 4}  # the spacings across a narrow load
_PER_RADIUS = {2: 32, 3: 20}  # those in the radius of a hole or fillet
# By the dimension: how many times finer than the cloud it is
_AT_SINGULARITY = {2: 16, 3: 2}
_AT_POINT_LOAD = {1: 64, 2: 4, 3: 2}
_AT_JUMP = {1: 16, 2: 4, 3: 2}
# At so many times the wanted spacing the stress at a hole is about 2% off, and u under 0.1%.
_SLACK, _SLACK_OF_U = 3, 25


class Features(NamedTuple):
    places: Array
    spacings: Array
    coarsest: Array  # the spacings above which the result is in doubt

    def warnings(self, mesh: Mesh, key: str) -> Iterator[str]:
        """For a mesh whose nodes ran out too soon. `key` is the one that gives it more."""
        if len(self.places) and (excess := spacing_at(mesh, self.places) / self.coarsest).max() > 1:
            yield (
                f"{key}: there are too few hidden nodes for all the holes, corners and narrow "
                f"loads, so peak values near {place(self.places[excess.argmax()])} may be wrong; "
                "raise it, or grade the nodes toward them"
            )


def fine_features(coverage: Coverage, loads: Loads) -> Features:
    space, d = coverage.space, coverage.space.dimension
    coarseness = (DEFAULT_COUNT / space.count) ** (1 / d)
    found = [(np.empty((0, d)), np.empty(0)), *_jumps(loads), *_point_loads(coverage)]
    if loads.in_volume:
        found += _narrow(loads.in_volume, d, loads.in_volume.size.sum(), coarseness)
    if d > 1:
        area = np.linalg.norm(_middles(space)[1], axis=1).sum()
        for load in loads.on_surface.values():
            found += _narrow(load, d - 1, area, coarseness)
        found += _singularities(coverage)
    slack = [np.full(len(own), _SLACK) for _, own in found]
    for hollow in _hollows(space, coarseness) if d > 1 else ():
        found.append(hollow)
        slack.append(np.full(len(hollow[1]), _SLACK if coverage.case.elasticity else _SLACK_OF_U))
    places, spacings = map(np.concatenate, zip(*found, strict=True))
    # A large cloud is held to no more than the default one.
    return Features(places, spacings, spacings * np.concatenate(slack) / min(coarseness, 1))


def _narrow(load: Integrals, k: int, whole: float, coarseness: float) -> Wanted:
    peaks = load.high > _CONCENTRATED * load.gross.sum() / whole
    if peaks.any() and (carried := load.gross[peaks].sum()) > 0.01 * load.gross.sum():
        width = (carried / load.high.max()) ** (1 / k)
        peaks &= load.high > 0.1 * load.high.max()
        spacing = (
            coarseness * max(width, 1e-4 * whole ** (1 / k)) / _ACROSS_LOAD[load.centre.shape[1]]
        )
        yield load.centre[peaks], np.full(np.count_nonzero(peaks), spacing)


def _jumps(loads: Loads) -> Wanted:
    """Edges along which the stiffness changes by over a third, and nearly all in one half."""
    space = loads.space
    if loads.physics.coefficients:
        level = np.log(loads.physics.moduli(space.position)[1])
        (first, second), middle = space.edges, level[space.count :]
        bend = np.abs(level[first] + level[second] - 2 * middle)
        steep = np.flatnonzero(bend > np.maximum(0.3, np.abs(level[first] - level[second]) / 2))
        length = np.linalg.norm(
            space.position[first[steep]] - space.position[second[steep]], axis=1
        )
        yield space.position[space.count + steep], length / _AT_JUMP[space.dimension]


def _point_loads(coverage: Coverage) -> Wanted:
    """Their singularity leaves a ripple on the nodes around."""
    nodes, d = coverage.space.mesh.position, coverage.space.dimension
    for point in coverage.case.point:
        if point.displacement is None:
            spacing = np.partition(np.linalg.norm(nodes - point.at, axis=1), d)[d]
            yield np.array([point.at]), np.array([spacing / _AT_POINT_LOAD[d]])


def _middles(space: Space) -> tuple[Array, Array]:
    """Of the facets, and their areas as vectors."""
    every, at = np.arange(len(space.mesh.facets)), simplex.skew_centre(space.facets.k)[None, None]
    return space.facets.places(every, at)[:, 0], space.facets.sizes(every, at)[:, 0]


def _singularities(coverage: Coverage) -> Wanted:
    """Re-entrant corners and edges, and where a held patch ends on a smooth boundary."""
    space, mesh, k = coverage.space, coverage.space.mesh, coverage.space.facets.k
    centre, area = _middles(space)
    spacing = (k * np.linalg.norm(area, axis=1)) ** (1 / k) / _AT_SINGULARITY[k + 1]
    entries = coverage.shares.argmax(axis=1)
    holder = np.where(coverage.is_held[entries], entries, -1)
    (a, b), (corner_a, corner_b), ridge = _ridges(mesh.facets, space.count)
    normal_a, normal_b = mesh.normal[a, corner_a], mesh.normal[b, corner_b]
    is_smooth = (normal_a * normal_b).sum(axis=1) > _CREASE
    is_hollow = ((normal_a - normal_b) * (centre[b] - centre[a])).sum(axis=1) > 0
    singular = np.where(is_smooth, holder[a] != holder[b], is_hollow)
    yield mesh.position[ridge[singular]].mean(axis=1), spacing[a[singular]]
    ends = coverage.ends[coverage.half_held[coverage.ends.owner]]
    yield space.facets.places(ends.owner, ends.corners)[:, 0], spacing[ends.owner]


def _ridges(facets: Indices, count: int) -> tuple[Indices, Indices, Indices]:
    """Pairs of facets that meet, the corner of each at a node that they share, and those nodes."""
    k = facets.shape[1] - 1
    corners = np.array([np.delete(np.arange(k + 1), left) for left in range(k + 1)])
    nodes = facets[:, corners].reshape(-1, k)
    pairs = (
        np.argsort(nodes.min(axis=1) * count + nodes.max(axis=1), kind="stable").reshape(-1, 2).T
    )
    return pairs // (k + 1), corners[pairs % (k + 1), nodes[pairs].argmin(axis=2)], nodes[pairs[0]]


def _hollows(space: Space, coarseness: float) -> Wanted:
    """Holes and fillets, where the stress varies on the scale of the radius."""
    mesh, (first, second) = space.mesh, simplex.edges(space.facets.k)
    along = mesh.position[mesh.facets[:, first]] - mesh.position[mesh.facets[:, second]]
    turn = ((mesh.normal[:, second] - mesh.normal[:, first]) * along).sum(axis=2)
    curvature = (turn / (along**2).sum(axis=2)).max(axis=1)
    hollow = np.flatnonzero(space.facets.curved & (curvature > 0))
    spacing = coarseness / (curvature[hollow] * _PER_RADIUS[space.dimension])
    is_coarse = np.linalg.norm(along[hollow], axis=2).max(axis=1) > spacing
    lattice = simplex.lattice(space.facets.k, 32 if space.dimension == 2 else 4)
    places = space.facets.places(hollow[is_coarse], lattice[None])
    yield places.reshape(-1, space.dimension), spacing[is_coarse].repeat(len(lattice))
