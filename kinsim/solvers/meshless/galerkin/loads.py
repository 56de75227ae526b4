"""The work of the loads on each point's quadratic, and the springs of Robin conditions."""

from functools import partial

import numpy as np
from scipy import sparse

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.coverage import Coverage
from kinsim.solvers.meshless.elements.integration import Integrals, Samples, integrate
from kinsim.solvers.meshless.elements.space import Space
from kinsim.solvers.meshless.formulas import as_tuple
from kinsim.solvers.meshless.galerkin.physics import Physics, formulas_in
from kinsim.solvers.meshless.schema import Boundary


class Loads:
    def __init__(self, physics: Physics, coverage: Coverage) -> None:
        case, space = coverage.case, coverage.space
        self.physics, self.space = physics, space
        self.total = np.zeros((len(space.position), physics.components))
        self.in_volume: Integrals | None = None
        if physics.is_loaded:
            load = physics.body_load
            self.in_volume = integrate(space.cells, lambda at: load(at.place), physics.sources)
            self.total += self.in_volume.at_points(space.cells)
        self.on_surface: dict[int, Integrals] = {}  # by the entry's index
        self.springs: dict[int, sparse.csr_array] = {}
        for index, (entry, parts) in enumerate(zip(case.boundary, coverage.parts, strict=True)):
            if not len(parts) or coverage.is_held[index]:
                continue
            formulas = formulas_in(getattr(entry, entry.kind))
            found = integrate(space.facets, partial(self._surface_load, entry), formulas, parts)
            self.on_surface[index] = found
            self.total += found.at_points(space.facets)
            if entry.robin:
                found = integrate(
                    space.facets, partial(self._springs, entry), formulas, parts, _mass
                )
                points = space.facets.points[found.owner]
                pairs = np.repeat(points, points.shape[1], 1), np.tile(points, points.shape[1])
                entries = found.value.ravel(), (pairs[0].ravel(), pairs[1].ravel())
                self.springs[index] = sparse.csr_array(entries, shape=(len(self.total),) * 2)
        self.at_points = [_weights(space, k, point.at) for k, point in enumerate(case.point)]
        for point, weights in zip(case.point, self.at_points, strict=True):
            self.total[weights.indices] += np.outer(weights.data, physics.point_load(point))

    def _surface_load(self, entry: Boundary, samples: Samples) -> Array:
        assert samples.normal is not None
        return self.physics.surface_load(entry, samples.place, samples.normal)

    def _springs(self, entry: Boundary, samples: Samples) -> Array:
        assert samples.normal is not None
        springs = self.physics.springs(entry, samples.place, samples.normal)
        return np.zeros(len(samples.place)) if springs is None else springs


def _mass(samples: Samples, values: Array) -> Array:
    return samples.against_quadratics(values * simplex.quadratics(samples.at))


def _weights(space: Space, index: int, place: list[float]) -> sparse.csr_array:
    if (weights := space.weights_at(np.array(place))) is None:
        raise CaseError(
            f"point.{index}.at: {as_tuple(np.array(place))} is outside the body; "
            "move it inside, or onto the boundary"
        )
    return sparse.csr_array(np.where(np.abs(weights) > 1e-13, weights, 0)[None])
