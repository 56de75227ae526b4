"""The Poisson problem on a cloud: where u is given, where it floats, and whether it balances."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.equations.boundary import Patch
from kinsim.solvers.meshless.equations.conduction import Conduction
from kinsim.solvers.meshless.formulas import EXACT, extent, place
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.schema import Poisson


class ScalarProblem(Conduction):
    def __init__(self, table: Poisson, cloud: Cloud, patches: list[Patch]) -> None:
        super().__init__(table)
        self.cloud, self.patches = cloud, patches
        self.conductivity(cloud.position)  # refuses one that is not positive
        self.warnings: list[str] = []
        self.summary: dict[str, float] = {}
        self.given = np.zeros(len(cloud.position), bool)
        self._anchored = self.given.copy()  # where a condition involves u itself
        for patch in patches:
            a, b = self._factors(patch)
            self.given[patch.node[b == 0]] = True
            self._anchored[patch.node[a != 0]] = True
            if (np.sign(a) * np.sign(b) < 0).any():
                self.warnings.append(
                    f"{patch.key}.robin: a and b differ in sign, so the solution may not be "
                    "unique; mind that the derivative is the outward one"
                )

    def _factors(self, patch: Patch) -> tuple[Array, Array]:
        return self.factors(patch.entry, patch.position, patch.normal)

    def _boundary_value(self, patch: Patch, wanted: np.ndarray) -> Array:
        return self.value(patch.entry, patch.position[wanted], patch.normal[wanted])

    def given_values(self) -> Array:
        values, waiting = np.zeros(len(self.given)), self.given.copy()
        for patch in self.patches:
            a, b = self._factors(patch)
            own = (b == 0) & waiting[patch.node]
            values[patch.node[own]] = self._boundary_value(patch, own) / a[own]
            waiting[patch.node[own]] = False
        return values

    def fluxes(self) -> Iterator[tuple[Indices, Array, Array, Array]]:
        """For each patch, its rows of the cloud's faces where u is not given, and their a, b, g."""
        for patch in self.patches:
            own = ~self.given[patch.node]
            a, b = self._factors(patch)
            yield patch.face[own], a[own], b[own], self._boundary_value(patch, own)

    def face_fluxes(self, u: Array, gradient: Array) -> tuple[Array, NDArray[np.bool_]]:
        """k ∂u/∂n, and whether it comes from the gradient for lack of data. All are by face."""
        faces = self.cloud.faces
        flux = self.conductivity(self.cloud.position[faces.node]) * (gradient * faces.normal).sum(1)
        held = np.ones(len(flux), bool)
        for patch in self.patches:
            a, b = self._factors(patch)
            face, value = patch.face[b != 0], self._boundary_value(patch, b != 0)
            flux[face], held[face] = (value - a[b != 0] * u[face]) / b[b != 0], False
        return flux, held

    def floating(self, labels: Indices) -> list[Indices]:
        """The nodes of each body on which u is known only up to a constant."""
        loose = np.setdiff1d(labels, labels[self._anchored])
        return [np.flatnonzero(labels == label) for label in loose]

    def may_float(self) -> bool:
        """Judged by the nearest neighbours, which join no more nodes than an operator does."""
        if self._anchored[self.cloud.on_boundary].all():
            return False
        points = self.cloud.position
        count = min(2 * self.cloud.dimension + 3, len(points))
        near = KDTree(points, balanced_tree=False).query(points, count)[1].ravel()
        links = np.ones(len(near)), (np.arange(len(points)).repeat(count), near)
        graph = csr_array(links, shape=(len(points), len(points)))
        labels = connected_components(graph, directed=False)[1]
        return any(self.cloud.on_boundary[body].any() for body in self.floating(labels))

    def levelled(self, u: Array, points: Array, floating: list[Indices]) -> Array:
        """On a floating body u gets the mean of the exact solution, or else a mean of 0."""
        for body in floating:
            exact = self.exact(points[body])
            u[body] += (0 if exact is None else exact.mean()) - u[body].mean()
        return u

    def deepest(self, body: Indices) -> int:
        points = self.cloud.position[body]
        distance = np.linalg.norm(points - points.mean(axis=0), axis=1)
        return int(np.lexsort((distance, self.cloud.on_boundary[body]))[0])

    def check_balance(self, body: Indices, imbalance: float) -> None:
        """Sampling alone leaves O(h²) of smooth data, and O(h) of data that jump."""
        self.summary["imbalance"] = max(self.summary.get("imbalance", 0.0), imbalance)
        points = self.cloud.position[body]
        h = self.cloud.spacing / extent(points)
        entries = [patch.entry for patch in self.patches if len(patch.node)]
        derived = self.table.laplacian in (None, EXACT) and all(
            entry.neumann == EXACT for entry in entries
        )
        cause = (
            f"boundary: every condition on the body around {place(points[self.deepest(body)])} "
            "is Neumann, and the outward flux does not balance the integral of poisson.laplacian, "
            f"by {100 * imbalance:.2g}% of their sum"
        )
        if imbalance > min(0.005 + 2 * h, 0.3) and not derived:
            raise CaseError(
                f"{cause}; balance them, or give u on a part of the boundary. If a flux acts on "
                "only a few nodes, raise cloud.count"
            )
        if imbalance > 1e-6 + 5 * h**2 and not derived:
            self.warnings.append(
                f"{cause}, which was taken off the source; check that this falls with more nodes"
            )
