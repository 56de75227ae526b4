"""What a shape is: a solid, bounded by surfaces, which meet in curves."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from kinsim.case.values import Table
from kinsim.numerics.arrays import Array, Indices


class Curve(ABC):
    """The boundary in 2D, or an edge in 3D. Its arc length names its points."""

    period = 0.0  # its length, if it closes
    kinks: Array = np.empty(0)  # the arcs at which it has a corner of its own
    # The radius of its bend: one for the whole curve, or one at each of the arcs in `knots`.
    radii: Array = np.array([np.inf])
    knots: Array = np.zeros(1)
    symmetry = 1  # The whole loop takes a multiple of this many nodes.

    @abstractmethod
    def at(self, arc: Array) -> Array: ...

    @abstractmethod
    def crossings(self, surface: "Surface", rounding: float) -> list[float]:
        """The arcs at which it passes through a surface or touches it."""


@dataclass(eq=False)
class Surface(ABC):
    """A piece of a solid's boundary, smooth unless it has `sides`.

    Only `area`, `sample` and `spans_over` mind where it ends.
    """

    shape: int  # the index of its shape in the case
    radius: float  # of its tightest bend; infinite if it is flat
    area: float

    has_pattern: ClassVar[bool] = True  # If so, its `sample` is regular enough to serve as nodes.

    @abstractmethod
    def offset(self, points: Array) -> Array:
        """The signed distance, which grows along `direction`."""

    @abstractmethod
    def direction(self, points: Array) -> Array:
        """The unit normal, which may point into the solid or out of it."""

    def foot(self, points: Array) -> Array:
        return points - self.offset(points)[:, None] * self.direction(points)

    def radius_at(self, points: Array) -> Array:
        """That of the tightest bend at each point's foot."""
        return np.full(len(points), self.radius)

    @abstractmethod
    def sample(self, spacing: float) -> Array:
        """Points with equal shares of the area, none of them on the rim."""

    @abstractmethod
    def cuts_line(self, origin: Array, way: Array, rounding: float) -> list[float]:
        """The s at which origin + s way lies on it."""

    def as_curve(self) -> Curve:
        """Itself, in 2D."""
        raise NotImplementedError

    def edges_with(self, flatter: "Surface", rounding: float) -> Iterator[Curve]:
        """Where it meets another in 3D. A flat surface is asked only about flat ones."""
        raise NotImplementedError

    def plane_shared_with(self, center: Array, radius: float) -> tuple[Array, float] | None:
        """The m and c for which its points on that sphere have m · (x − center) = c, if any."""
        return None

    def spans_over(self, points: Array, slack: float) -> np.ndarray:
        """False at points of its mere extension, where another side of its shape may lie."""
        return np.ones(len(points), bool)

    def sides(self, center: Array, reach: float) -> list["Surface"]:
        """Its smooth parts. Those farther than `reach` from `center` may be left out."""
        return [self]

    def beside_kinks(self, points: Array, steps: Array, slack: float) -> tuple[Indices, Array]:
        """For each side that ends at one of the points: which, and a point a step along it."""
        return np.empty(0, np.intp), points[:0]


class Solid(Table):
    """A shape's keys, and its geometry."""

    fills_bounds: ClassVar[bool] = False  # If so, a grid fits it as it is.
    sweeps: ClassVar[int] = 20  # that settle a grid against its boundary
    marks_seams: ClassVar[bool] = True  # Nodes line the border where it is flush with another.

    @property
    @abstractmethod
    def bounds(self) -> Array:
        """The lowest and the highest corner of the least box around it."""

    @property
    def volume(self) -> float | None:
        """Without a formula it is sampled."""
        return None

    @abstractmethod
    def mapped(self, to_local: Callable[[Array], Array]) -> "Solid":
        """The same solid, shifted and scaled evenly."""

    @abstractmethod
    def contains(self, points: Array, margin: float) -> np.ndarray:
        """Whether each point is inside, or at most about `margin` outside."""

    @abstractmethod
    def surfaces(self, shape: int) -> list[Surface]: ...

    def own_nodes(self, layout: str | None, count: int) -> tuple[Array, Array, float] | None:
        """Boundary nodes, inner nodes and spacing, if it has a pattern for when it is alone."""
        return None
