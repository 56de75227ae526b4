"""Move the inner nodes against their defect:  v ← βv − 0.2 h² ∇*1,  x ← x + v.

β is 0 for plain shifting. For background pressure it is 0.9, so the nodes have inertia.
"""

from dataclasses import replace

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.sph.defects import r1_defect
from kinsim.solvers.meshless.sph.gradients import defect_of, gradient_of, pairs_of
from kinsim.solvers.meshless.sph.quadrature import Quadrature
from kinsim.solvers.meshless.sph.shifting import LONGEST_MOVE, MARGIN, accelerate, stable_gain
from kinsim.solvers.meshless.sph.walls import Walls

INERTIA = {"shift": 0.0, "background-pressure": 0.9}
# Nearer to a corner than this, the R1 defect draws a node into it for good.
_CORNER_CLEARANCE = 0.9


class Shifter:
    def __init__(
        self, rule: Quadrature, region: Region, support: float, inertia: float, gradient: str = "r1"
    ) -> None:
        self._support, self._inertia, self._gradient = support, inertia, gradient
        self._gain = stable_gain(rule.spacing, support)
        self._rule, self._order = rule.binned(support)
        self._walls = Walls(region, self._rule, LONGEST_MOVE * rule.spacing)
        self._position, self._velocity = self._rule.position, np.zeros_like(rule.position)
        self._measure()

    def _measure(self) -> None:
        rule = replace(self._rule, position=self._position)
        if self._gradient == "r1":  # by pair sums, which need no matrix
            radius = self._support * rule.spacing
            self._defect = r1_defect(rule.position, rule.volume, rule.boundary_weight, radius)
        else:
            gradient = gradient_of(pairs_of(rule, self._support), self._gradient)
            self._defect = defect_of(gradient, rule)
        self.norm = rule.norm(self._defect)

    def move(self) -> None:
        h, inner = self._rule.spacing, self._rule.inner
        accelerate(self._velocity, self._defect, inner, self._inertia, self._gain, LONGEST_MOVE * h)
        moved = self._position + self._velocity
        self._walls.confine(moved, self._position, MARGIN * h, _CORNER_CLEARANCE * h)
        self._position = moved
        self._measure()

    @property
    def position(self) -> Array:
        position = np.empty_like(self._position)
        position[self._order] = self._position
        return position

    def run(self, target: float, most_moves: int) -> list[float]:
        """The defect at the start and after each move."""
        history = [self.norm]
        while self.norm > target and len(history) <= most_moves:
            self.move()
            history.append(self.norm)
        return history
