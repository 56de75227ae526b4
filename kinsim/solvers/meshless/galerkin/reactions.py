"""The force on the body through each named part of the boundary, and at each named point.

At a held point it is what the discrete equations leave over, so reactions balance the loads
exactly. Where entries share a point, each first takes its share by the stress.
"""

from collections.abc import Iterator

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.coverage import Coverage
from kinsim.solvers.meshless.elements.integration import Samples, integrate
from kinsim.solvers.meshless.galerkin.supports import pseudo_inverse, times
from kinsim.solvers.meshless.galerkin.system import System


def forces_through(
    system: System, coverage: Coverage, values: Array, pressure: Array, stress: Array
) -> Iterator[tuple[str | None, Array]]:
    """Names, each with one part of its force."""
    case, space, loads, supports = coverage.case, coverage.space, system.loads, system.supports
    for index, found in loads.on_surface.items():
        yield case.boundary[index].name, found.value.sum(axis=(0, 1))
    for index, springs in loads.springs.items():
        yield case.boundary[index].name, -(springs @ values).sum(axis=0)
    for point in case.point:
        yield point.name, loads.physics.point_load(point)
    left = system.forces(values, pressure)[0] - loads.total
    at_points = system.points.forces(supports.gather(left.copy()))
    for (index, weights, axis, _), force in zip(system.points.held, at_points, strict=True):
        left[weights.indices, axis] -= force * weights.data
        yield case.point[index].name, force * np.eye(values.shape[1])[axis]
    passed_on = supports.release(left.copy())
    passed_on[: space.count] = 0
    left[: space.count] += space.gather(passed_on)
    stresses, strength = space.extend(stress[: space.count]), np.zeros((*left.shape, left.shape[1]))

    def traction(samples: Samples) -> Array:
        own = stresses[space.facets.points[samples.owner]]
        there = simplex.quadratics(samples.at) @ own.reshape(*own.shape[:2], -1)
        assert samples.normal is not None
        return times(there.reshape(-1, *own.shape[2:]), samples.normal)

    for grip in supports.grips:
        strength[grip.points] += grip.directions
        if len(parts := coverage.parts[grip.index]):
            own = integrate(space.facets, traction, parts=parts).at_points(space.facets)
            own = times(pseudo_inverse(grip.directions)[1], own[grip.points])
            left[grip.points] -= own
            yield case.boundary[grip.index].name, own.sum(axis=0)
    for grip in supports.grips:
        share = grip.directions @ pseudo_inverse(strength[grip.points])[0]
        yield case.boundary[grip.index].name, times(share, left[grip.points]).sum(axis=0)
