"""The collision operators of a distribution on a grid. Each keeps mass, momentum and energy."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from kinsim.kinetic.phase_grid.fokker_planck import diffuse
from kinsim.kinetic.phase_grid.maxwellian import relax
from kinsim.numerics.arrays import Array


@dataclass(frozen=True)
class CollisionOperator(ABC):
    frequency: float

    @abstractmethod
    def apply(self, f: Array, sums: Array, duration: float) -> None:
        """Collide in place. f and its moments `sums` are those of `sweep`."""

    @abstractmethod
    def filament_rate(self, variance: float) -> float:
        """How fast ripples a few velocity cells long fade, in a gas of that variance in cells."""


class Bgk(CollisionOperator):
    """f_t = frequency (Maxwellian[f] − f)."""

    def apply(self, f: Array, sums: Array, duration: float) -> None:
        relax(f, sums, -math.expm1(-self.frequency * duration))

    def filament_rate(self, variance: float) -> float:
        return self.frequency


class FokkerPlanck(CollisionOperator):
    """f_t = frequency ((v − U) f + T f_v)_v, with the local mean U and variance T of v."""

    def apply(self, f: Array, sums: Array, duration: float) -> None:
        diffuse(f, sums, self.frequency * duration)

    def filament_rate(self, variance: float) -> float:
        return self.frequency * max(variance, 1.0)


OPERATORS: dict[str, type[CollisionOperator]] = {"bgk": Bgk, "fokker-planck": FokkerPlanck}
NO_COLLISIONS = Bgk(0.0)
