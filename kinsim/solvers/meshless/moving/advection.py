"""Carry the inner nodes by dx/dt = v(x, t) − γ ∇*1. The boundary nodes stay.

A step is cut into substeps that are stable for the shifting and short for the flow. In each, the
flow takes the midpoint rule and the shifting Euler's.
"""

import math

import numpy as np

from kinsim.errors import RunError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.formulas import coordinates, place
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.schema import MeshlessCase
from kinsim.solvers.meshless.sph.defects import adami_defect, r1_defect, sph_defect
from kinsim.solvers.meshless.sph.quadrature import Quadrature
from kinsim.solvers.meshless.sph.shifting import LONGEST_MOVE, MARGIN, accelerate, stable_gain
from kinsim.solvers.meshless.sph.walls import Walls

MOST_SUBSTEPS = 10**6


class Carrier:
    """`position` and `defect` belong together, and are in the region's local coordinates."""

    def __init__(self, case: MeshlessCase, region: Region, rule: Quadrature) -> None:
        self.case, self.region, self._kind = case, region, case.shifting.gradient
        self.rule = rule.for_shifting() if self._kind == "r1" else rule
        self._radius = case.operators.support * rule.spacing
        self._gain = stable_gain(rule.spacing, case.operators.support) * (1 + (self._kind == "sph"))
        self._rate = case.shifting.rate / region.scale**2
        self._walls = Walls(region, rule, self._radius)
        self._inner = np.flatnonzero(rule.inner)

    def place_at(self, position: Array) -> None:
        rule, self.position = self.rule, position
        if self._kind == "r1":
            self.defect = r1_defect(position, rule.volume, rule.boundary_weight, self._radius)
            return
        cloud = self._walls.mirrored(position)
        if self._kind == "adami":
            defect = adami_defect(cloud, self._radius)
        else:
            defect = sph_defect(cloud, float(rule.volume[self._inner].mean()), self._radius)
        self.defect = defect[: len(position)]

    def relax(self, moves: int) -> None:
        self.place_at(self.rule.position)
        for _ in range(moves):
            self.place_at(self._moved(self.position, self._gain, 0.0))

    def advance(self, t: float, duration: float) -> None:
        left, longest = duration, LONGEST_MOVE * self.rule.spacing
        position = self.position
        while left > 0:
            now, nodes = t + duration - left, position[self._inner]
            flow = self._flow(nodes, now)
            pace = self._pace(flow, left)
            while True:  # the flow may be faster in the middle of the substep than at its start
                dt = left / pace
                middle = self._flow(nodes + dt / 2 * flow, now + dt / 2)
                if np.abs(middle).max() * dt <= 2 * longest:
                    break
                pace = max(2 * pace, self._pace(middle, left))
            position = self._moved(position, self._rate * dt, dt * middle)
            left = left - dt if pace > 1 else 0.0
            if self._rate or not left:
                self.place_at(position)

    def _pace(self, flow: Array, time: float) -> int:
        """The substeps that `time` needs."""
        speed = float(np.hypot(*flow.T).max())
        need = time * max(speed / (LONGEST_MOVE * self.rule.spacing), self._rate / self._gain)
        if need > MOST_SUBSTEPS:
            raise RunError(
                f"a step needs {need:.2g} substeps; lower flow.velocity or shifting.rate"
            )
        return max(math.ceil(need - 1e-9), 1)

    def _moved(self, position: Array, gain: float, carried: Array | float) -> Array:
        h, inner, step = self.rule.spacing, self.rule.inner, np.zeros_like(position)
        accelerate(step, self.defect, inner, 0.0, gain, LONGEST_MOVE * h)
        step[self._inner] += carried
        moved = position + step
        # Without shifting, a path may come as close to a wall as the flow takes it.
        self._walls.confine(moved, position, h * (MARGIN if gain else 1e-4))
        return moved

    def _flow(self, points: Array, t: float) -> Array:
        world = self.region.to_world(points)
        flow = np.column_stack([v(**coordinates(world), t=t) for v in self.case.flow.velocity])
        if not np.isfinite(flow).all():
            point = world[np.isfinite(flow).all(axis=1).argmin()]
            raise RunError(f"flow.velocity is not finite at {place(point)}; make it finite there")
        return flow / self.region.scale
