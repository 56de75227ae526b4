"""The arrays of one species' particles. Positions are counted in cells."""

from dataclasses import dataclass, field

from kinsim.numerics.arrays import Array, aligned
from kinsim.solvers.plasma.particles.push import ABSENT, Phase

ARRAYS = ("x", "v", "w", "images", "z")


@dataclass
class Particles:
    x: Array
    v: Array
    # With three velocity dimensions: v_y if the case `has_directions`, or else the speed across x.
    w: Array
    # The copy of the domain that each unfolded particle is in, if anything needs to know.
    images: Array
    # v_z, if the case `has_directions`.
    z: Array = field(default_factory=lambda: ABSENT)

    @property
    def phase(self) -> Phase:
        return self.x, self.v, self.w

    def align(self) -> None:
        """One array at a time, so that few are held twice."""
        for name in ARRAYS:
            setattr(self, name, aligned(getattr(self, name)))

    def copy(self) -> "Particles":
        return Particles(*(array.copy() for array in vars(self).values()))

    def __getitem__(self, some: slice) -> "Particles":
        return Particles(*(array[some] for array in vars(self).values()))
