"""A cloud of nodes, and what is known of its boundary."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kinsim.numerics.arrays import Array, Indices


@dataclass(frozen=True)
class Faces:
    """A row for each smooth piece of boundary at each boundary node, so several at a corner."""

    node: NDArray[np.intp]
    normal: Array  # of that piece, outward and of length 1
    shape: NDArray[np.intp]  # the index of its shape in the case; -1 for a point file
    # A point of that piece alone. It is the node, or at a corner a hundredth of a spacing from it.
    probe: Array


@dataclass(frozen=True)
class OwnCells:
    """What a mesh file brings besides its nodes. The arrays are those of `mesh.Mesh`."""

    cells: Indices
    facets: Indices
    faces: Indices
    normal: Array
    bulge: Array
    sides: dict[str, NDArray[np.bool_]]  # for each name, which rows of the cloud's faces it has
    other_groups: dict[str, str]  # for each name that is no side, why it is none
    crack: Array | None  # a point at which two sides of the boundary lie on each other


@dataclass(frozen=True)
class Cloud:
    position: Array  # by (node, axis)
    normal: Array  # outward and of length 1, or zero inside; at a corner, between its faces' own
    faces: Faces
    spacing: float  # the side of the cube that a node has to itself, on average
    warnings: tuple[str, ...] = ()  # such as a feature finer than the spacing
    own_cells: OwnCells | None = None
    grading: Array | None = None  # each node's own spacing over `spacing`, if that varies

    def __post_init__(self) -> None:
        for array in (self.position, self.normal, *vars(self.faces).values()):
            array.flags.writeable = False

    def moved_to(self, position: Array) -> "Cloud":
        """With the inner nodes at these places. The boundary stays, bit for bit."""
        return replace(self, position=np.where(self.on_boundary[:, None], self.position, position))

    @property
    def dimension(self) -> int:
        return self.position.shape[1]

    @property
    def local_spacing(self) -> Array:
        """At each node. It is `spacing` throughout unless the cloud is graded or a mesh."""
        return self.spacing * (
            np.ones(len(self.position)) if self.grading is None else self.grading
        )

    @property
    def from_file(self) -> bool:
        return bool((self.faces.shape < 0).all())

    @property
    def on_boundary(self) -> NDArray[np.bool_]:
        return np.asarray(self.normal.any(axis=1))
