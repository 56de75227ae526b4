"""Which `[[boundary]]` entry holds where on the facets. An entry may end within a facet."""

import numpy as np

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.integration import Parts
from kinsim.solvers.meshless.elements.space import Space, blend
from kinsim.solvers.meshless.equations import boundary
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.schema import MeshlessCase

# By the facets' dimension: an edge's first samples, the ways in which it is cut, and how often.
_SEARCH = {0: (1, 1, 0), 1: (32, 32, 5), 2: (4, 2, 6)}
HELD = ("dirichlet", "displacement", "symmetry")
_MOST_PARTS = 100_000
_INSET = 1e-6  # Samples keep this far inside a part, so that its neighbour's entry does not count.


class Coverage:
    def __init__(
        self, case: MeshlessCase, cloud: Cloud, patches: list[boundary.Patch], space: Space
    ) -> None:
        self.case, self.space, rows = case, space, space.mesh.faces
        self._of_face = np.empty(len(cloud.faces.node), np.intp)
        for index, patch in enumerate(patches):
            self._of_face[patch.face] = index
        normal, anchors = cloud.faces.normal[rows], cloud.faces.probe[rows]
        # Only its corners lie on a curved boundary, but all of a flat facet lies on a flat one.
        is_flat = (normal == normal[:, :1]).all(axis=(1, 2))
        inner = 0.3 * np.eye(rows.shape[1]) + 0.7 * simplex.skew_centre(rows.shape[1] - 1)
        anchors[is_flat] = inner @ anchors[is_flat]
        flat = anchors.reshape(-1, cloud.dimension), normal.reshape(-1, cloud.dimension)
        self.is_held = np.array([entry.kind in HELD for entry in case.boundary])
        self._tests = []
        for entry in case.boundary:
            on, whole, ties = np.ones(len(rows), bool), np.zeros(len(rows), bool), []
            if entry.on is not None:
                on &= boundary.on_side(entry.on, case, cloud)[rows].all(axis=1)
            if entry.where is not None:
                ties = boundary.ties_of(entry.where, *flat, boundary.rounding_of(cloud))
                holds = boundary.holds_with(entry.where, *flat, ties)
                whole |= holds.reshape(rows.shape).all(axis=1) & ~is_flat
            self._tests.append(
                (on, whole, [np.asarray(tie.reshape(rows.shape).all(axis=1)) for tie in ties])
            )
        self.parts, self.ends = self._clipped()

    def entries_at(self, facets: Indices, at: Array) -> Indices:
        """By (facet, point), for barycentric points by (facet or all, point)."""
        mesh, k = self.space.mesh, self.space.facets.k
        at = (1 - _INSET) * at + _INSET / (k + 1)
        # Between nodes that have an entry, a point that has none takes that of the nearest.
        nearest = np.broadcast_to(at.argmax(axis=2), (len(facets), at.shape[1]))
        found = self._of_face[mesh.faces[facets[:, None], nearest]]
        place, normal = self.space.facets.places(facets, at), blend(at, mesh.normal[facets])
        for index, (on, whole, ties) in reversed(list(enumerate(self._tests))):
            holds = on[facets, None]
            if (where := self.case.boundary[index].where) is not None:
                own = [tie[facets, None] for tie in ties]
                holds = holds & (
                    whole[facets, None] | boundary.holds_with(where, place, normal, own)
                )
            found = np.where(holds, index, found)
        return found

    def _clipped(self) -> tuple[list[Parts], Parts]:
        """Each entry's parts, and the smallest parts within which an entry ends."""
        k, parts, done = self.space.facets.k, Parts.whole(self.space.facets), []
        samples, ways, levels = _SEARCH[k]
        for level in range(levels + 1):
            lattice = simplex.lattice(k, ways if level else samples)
            entries = self.entries_at(parts.owner, lattice @ parts.corners)
            is_mixed = (entries != entries[:, :1]).any(axis=1)
            done.append((parts[~is_mixed], entries[~is_mixed, 0]))
            parts = parts[is_mixed]
            if level == levels or not 0 < len(parts) * ways**k <= _MOST_PARTS:
                break
            parts = parts.split(ways)
        if len(parts):
            middle = simplex.skew_centre(k)[None] @ parts.corners
            done.append((parts, self.entries_at(parts.owner, middle)[:, 0]))
        leaves, entry = Parts.joined([own for own, _ in done]), np.concatenate([e for _, e in done])
        return self._rounded(leaves, entry), parts

    def _rounded(self, leaves: Parts, entry: Indices) -> list[Parts]:
        """A facet is held whole or not at all, so one that is held in part takes its main entry."""
        facets, count = self.space.facets, len(self._tests)
        shares = np.bincount(leaves.owner * count + entry, leaves.share, len(facets.points) * count)
        self.shares = shares.reshape(-1, count)  # by (facet, entry)
        present = self.shares > 0
        self.half_held = present[:, self.is_held].any(axis=1) & (present.sum(axis=1) > 1)
        if self.half_held.any():
            kept = ~self.half_held[leaves.owner]
            leaves = Parts.joined([leaves[kept], Parts.whole(facets)[self.half_held]])
            entry = np.append(entry[kept], self.shares[self.half_held].argmax(axis=1))
        return [leaves[entry == index] for index in range(count)]

    def crossings(self) -> tuple[Indices, Array]:
        """The edges on which a held entry ends, as pairs of nodes, and how far along it does."""
        k, steps = self.space.facets.k, (np.arange(1000) + 0.5) / 1000
        facets, pairs, fractions = np.flatnonzero(self.half_held), [], []
        for ends in simplex.edges(k).T:
            start, stop = np.eye(k + 1)[ends]
            tips = self.entries_at(facets, np.array([[start, stop]]))
            own = facets[tips[:, 0] != tips[:, 1]]
            along = self.entries_at(own, (start + steps[:, None] * (stop - start))[None])
            pairs.append(self.space.mesh.facets[own][:, ends])
            fractions.append((along != along[:, :1]).argmax(axis=1) / len(steps))
        return np.concatenate(pairs), np.concatenate(fractions)
