"""The arrays of one species' particles. Positions are counted in cells."""

from dataclasses import dataclass

from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.particles.push import Phase

ARRAYS = ("x", "v", "w", "images")


@dataclass
class Particles:
    x: Array
    v: Array
    # The speeds across x, with three velocity dimensions.
    w: Array
    # The copy of the domain that each unfolded particle is in, if anything needs to know.
    images: Array

    @property
    def phase(self) -> Phase:
        return self.x, self.v, self.w

    def copy(self) -> "Particles":
        return Particles(*(array.copy() for array in vars(self).values()))
