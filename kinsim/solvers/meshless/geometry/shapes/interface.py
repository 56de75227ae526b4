"""What a shape is: a solid, bounded by smooth surfaces, which meet in curves."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from kinsim.case.values import Table
from kinsim.numerics.arrays import Array


class Curve(ABC):
    """The boundary in 2D, or an edge in 3D. Its arc length names its points."""

    radius = np.inf  # of its tightest bend
    period = 0.0  # its length, if it closes

    @abstractmethod
    def at(self, arc: Array) -> Array: ...

    @abstractmethod
    def crossings(self, surface: "Surface", rounding: float) -> list[float]: ...


@dataclass(eq=False)
class Surface(ABC):
    """One smooth piece of a solid's boundary. Only `area` and `sample` mind where it ends."""

    shape: int  # the index of its shape in the case
    radius: float  # of its tightest bend; infinite if it is flat
    area: float

    @abstractmethod
    def offset(self, points: Array) -> Array:
        """The signed distance, which grows along `direction`."""

    @abstractmethod
    def direction(self, points: Array) -> Array:
        """The unit normal, which may point into the solid or out of it."""

    def foot(self, points: Array) -> Array:
        return points - self.offset(points)[:, None] * self.direction(points)

    @abstractmethod
    def sample(self, spacing: float) -> Array:
        """Even points, none of them on the rim."""

    @abstractmethod
    def as_curve(self) -> Curve:
        """Itself, in 2D."""

    @abstractmethod
    def edges_with(self, flatter: "Surface", rounding: float) -> Iterator[Curve]:
        """Where it meets another in 3D. A flat surface is asked only about flat ones."""

    @abstractmethod
    def cuts_line(self, origin: Array, way: Array, rounding: float) -> list[float]:
        """The s at which origin + s way lies on it."""

    @abstractmethod
    def plane_shared_with(self, center: Array, radius: float) -> tuple[Array, float]:
        """The m and c for which its points on that sphere have m · (x − center) = c."""


class Solid(Table):
    """A shape's keys, and its geometry."""

    fills_bounds: ClassVar[bool] = False  # If so, a grid fits it as it is.

    @property
    @abstractmethod
    def bounds(self) -> Array:
        """The lowest and the highest corner of the least box around it."""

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
