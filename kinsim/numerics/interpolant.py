"""A field between its stored values: all that a probe needs to know of a grid or a cloud."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from kinsim.case.expression import Formula
from kinsim.numerics.arrays import Array

# Takes the stored values of one component of a field.
Reading: TypeAlias = Callable[[Array], float]


class UnreadableError(ValueError):
    """A reading that cannot be taken, as "cause; fix". `key` is the probe's key at fault."""

    def __init__(self, text: str, key: str = "") -> None:
        super().__init__(text)
        self.key = key


class Interpolant(ABC):
    """Its methods do the geometry once, and return what is applied to the values at each step.

    `where` is a test of the coordinates, and None stands for the whole domain.
    """

    coordinates: tuple[str, ...]

    @abstractmethod
    def at(self, point: Array) -> Reading:
        """The value at a point, which may lie on the boundary."""

    @abstractmethod
    def fourier_weights(self, mode: int) -> tuple[Array, Array]:
        """Those of the means of u cos(kx) and u sin(kx), with k = 2π mode/L. Asked only in 1D."""

    @abstractmethod
    def integral_weights(self, where: Formula | None) -> Array:
        """What each stored value adds to the integral. They are all zero for an empty part."""

    @abstractmethod
    def survey(self, where: Formula | None) -> Callable[[Array], Array] | None:
        """The values at places all over the part and on its edge, or None if it is empty."""


def weighted_sum(weights: Array) -> Reading:
    return lambda values: float(np.vdot(weights, values))


def last_inside(
    holds: Callable[[Array], NDArray[np.bool_]], inside: Array, outside: Array
) -> Array:
    """Where a test stops holding on the way between two arrays of places, by bisection."""
    for _ in range(52):
        middle = (inside + outside) / 2
        held = holds(middle)
        inside, outside = np.where(held, middle, inside), np.where(held, outside, middle)
    return inside
