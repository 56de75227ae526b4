"""The spacing that `cloud.grading` asks for, with its slope limited.

The expression g is sampled on cubes that are halved until none is wider than the spacing

    h(x) = min over the samples y of √((c g(y))² + (L |x − y|)²).

That is c g where g changes slowly, and its slope never exceeds L, so a jump becomes a ramp on the
coarse side. It is the distance from (L x, 0) to the nearest (L y, c g(y)), which one tree finds.
The factor c gives the count.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from kinsim.case.expression import Formula
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.formulas import coordinates, place
from kinsim.solvers.meshless.geometry.outline import boundary_nodes
from kinsim.solvers.meshless.geometry.points import halton
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.spacing import Spacing, halved

_SLOPE = 0.4
_MOST_RATIO = 1e6
_FINEST = 1e-7  # of the domain's size
_MOST_ROUNDS = 60
_LOOKS = 2**16  # points at which to look for a narrow dip


@dataclass(frozen=True)
class Graded(Spacing):
    lifted: KDTree

    def at(self, points: Array) -> Array:
        return self.with_sources(points)[0]

    def with_sources(self, points: Array) -> tuple[Array, Indices]:
        """The spacing, and the sample that sets it."""
        local, source = self.lifted.query(np.column_stack([_SLOPE * points, np.zeros(len(points))]))
        return local, source

    @property
    def varies(self) -> bool:
        return True


@dataclass
class Cubes:
    """They cover the domain, and most follow a neighbour."""

    centres: Array
    sides: Array
    depth: Array  # of each centre, negative outside; at most two sides in size
    nearest: Array  # the centre, or its foot on the wall if it is outside

    def split(self, region: Region, marked: np.ndarray) -> "Cubes":
        """With the marked ones halved and those far outside dropped."""
        centres, sides, parent = halved(self.centres, self.sides, marked)
        depth, nearest, new = self.depth[parent], self.nearest[parent], marked[parent]
        depth[new], normal = region.nearest_wall(centres[new], 2 * sides[new])
        nearest[new] = centres[new] + np.minimum(depth[new], 0)[:, None] * normal
        kept = depth > -0.87 * sides
        return Cubes(centres[kept], sides[kept], depth[kept], nearest[kept])

    def nodes_in(self, depth: Array, local: Array) -> Array:
        """How many nodes each holds, if only its part with a positive depth counts."""
        part = np.clip(depth / self.sides + 0.5, 0, 1)
        return np.asarray(part * (self.sides / local) ** self.centres.shape[1])


def graded_spacing(
    region: Region, formula: Formula, count: int, mean: float
) -> tuple[Graded, Cubes]:
    """`mean` is the spacing of a uniform cloud of that count."""
    dimension = region.dimension
    cubes = _even_cubes(region, (region.volume / 2000) ** (1 / dimension))
    values = _relative(region, formula, cubes.nearest)
    extra, extra_values = _dips(region, formula, cubes, values)
    factor = mean / values.min() * np.mean((values.min() / values) ** dimension) ** (1 / dimension)
    for _ in range(_MOST_ROUNDS):
        points, sizes = np.vstack([cubes.nearest, extra]), np.append(values, extra_values)
        _refuse_extremes(region, points, sizes, cubes.sides.min())
        lifted = np.column_stack([_SLOPE * points, factor * sizes])
        spacing = Graded(mean, KDTree(lifted, balanced_tree=False))
        local, source = spacing.with_sources(cubes.centres)
        # A boundary node has only half of its share inside.
        on_wall = np.clip(1 - np.abs(cubes.depth) / cubes.sides, 0, 1)
        nodes = (
            cubes.nodes_in(cubes.depth, local)
            + on_wall * (cubes.sides / local) ** (dimension - 1) / 2
        )
        excess, coarse = np.log(nodes.sum() / count), cubes.sides > local
        if abs(excess) < 0.02 and not coarse.any():
            break
        # On a ramp the spacing hardly follows the factor.
        response = np.average((factor * sizes[source] / local) ** 2, weights=nodes)
        change = np.exp(np.clip(excess / dimension / response, -1, 1))
        factor *= change
        if (coarse := cubes.sides > local * np.clip(change, 0.95, None) ** response).any():
            cubes = cubes.split(region, coarse)
            values = _relative(region, formula, cubes.nearest)
    return spacing, cubes


def _even_cubes(region: Region, side: float) -> Cubes:
    sides = np.array([side * 2 ** np.ceil(np.log2(1 / side))])
    centres = np.full((1, region.dimension), sides[0] / 2)
    while sides[0] > 2 * side:  # By the bounds alone, since a large cube may hide a corner.
        centres, sides, _ = halved(centres, sides, sides > 0)
        meets = region.may_reach(centres, sides[0] / 2)
        centres, sides = centres[meets], sides[meets]
    return Cubes(centres, sides, sides, centres).split(region, sides > 0)


def _dips(region: Region, formula: Formula, cubes: Cubes, values: Array) -> tuple[Array, Array]:
    """Points of the boundary, those inside that are far below their cube, and their values."""
    even = Spacing(float(cubes.sides[0]))
    rim = boundary_nodes(region, even)
    inner = halton(_LOOKS, region.dimension) * region.extent
    inner = inner[region.inside(inner)]
    on_rim, found = _relative(region, formula, rim), _relative(region, formula, inner)
    low = found < 0.7 * values[KDTree(cubes.nearest).query(inner)[1]]
    return np.vstack([rim, inner[low]]), np.append(on_rim, found[low])


def _relative(region: Region, formula: Formula, points: Array) -> Array:
    """The expression at points of the domain. It need not hold outside."""
    values = formula(**coordinates(region.to_world(points)))
    for way in (*np.eye(region.dimension), *-np.eye(region.dimension)):
        # Rounding may put a boundary point outside, where a root has no value.
        if len(lost := np.flatnonzero(np.isnan(values))):
            values[lost] = formula(
                **coordinates(region.to_world(points[lost] + region.rounding * way))
            )
    if not (sound := np.isfinite(values) & (values > 0)).all():
        raise CaseError(
            f"cloud.grading: is {values[sound.argmin()]:.3g} at "
            f"{place(region.to_world(points[sound.argmin()]))}; make it positive and finite in "
            "the whole domain, boundary included"
        )
    return values


def _refuse_extremes(region: Region, points: Array, values: Array, finest: float) -> None:
    if values.max() > _MOST_RATIO * values.min() or finest < _FINEST:
        raise CaseError(
            f"cloud.grading: falls from {values.max():.3g} to {values.min():.3g} at "
            f"{place(region.to_world(points[values.argmin()]))}, which is too near zero; add a "
            "small constant to it"
        )
