"""The distance that nodes should keep, place by place, and the cubes on which it is resolved."""

from dataclasses import dataclass

import numpy as np

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.geometry.points import lattice


@dataclass(frozen=True)
class Spacing:
    """The same everywhere. `grading.Graded` varies."""

    mean: float

    def at(self, points: Array) -> Array:
        return np.full(len(points), self.mean)

    @property
    def varies(self) -> bool:
        return False


def halved(centres: Array, sides: Array, split: np.ndarray) -> tuple[Array, Array, Indices]:
    """Cubes, with those marked replaced in place by their 2^d parts; and the parent of each."""
    ways = lattice([np.array([-0.25, 0.25])] * centres.shape[1])
    counts = np.where(split, len(ways), 1)
    parent = np.arange(len(sides)).repeat(counts)
    part = np.arange(len(parent)) - (counts.cumsum() - counts)[parent]
    shift = (split * sides)[parent, None] * ways[part ^ (part >> 1)]  # Each adjoins the last.
    return centres[parent] + shift, (sides / (1 + split))[parent], parent
