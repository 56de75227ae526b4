"""The exact flow of two uniform gases between reflecting walls, without collisions or forces.

Each particle keeps its speed, so f(x, v, t) = f(x − vt, v, 0), where the tube repeats beyond each
wall as its mirror image. Every image of a gas then sends one band of its velocities to x.
"""

import math
from dataclasses import dataclass

import numpy as np

from kinsim.kinetic.initial import InitialState
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.moments import conserved, primitive
from kinsim.solvers.plasma.schema import Domain

_BANDS_AT_ONCE = 2**16


@dataclass(frozen=True)
class FreeFlight:
    domain: Domain
    initial: InitialState
    interface: float

    def state(self, t: float) -> Array:
        """Density, velocity and temperature at the cell centres."""
        (low, high), x = self.domain.x, self.domain.centres
        if t == 0:
            state = conserved(self.initial, x, self.domain.velocity_dimensions)
        else:
            state = self._sent(low, self.interface, t) + self._sent(self.interface, high, t)
        return primitive(state, self.domain.velocity_dimensions)

    def _sent(self, start: float, end: float, t: float) -> Array:
        """ρ, ρU and W of the gas that began between `start` and `end`."""
        domain, middle = self.domain, np.array([(start + end) / 2])
        f, x = self.initial.sections(middle), domain.centres[:, None]
        reach = max(map(abs, self.initial.velocity_range(1e-12))) * t
        count = math.ceil(reach / (2 * domain.length)) + 1
        images = 2 * domain.length * np.arange(-count, count + 1)
        moments = np.zeros((3, x.size))
        for shifts in np.array_split(images, math.ceil(images.size * x.size / _BANDS_AT_ONCE)):
            for sign, place in ((1, x + shifts), (-1, 2 * domain.x[0] - x + shifts)):
                band = (place - np.array([end, start])[:, None, None]) / t
                for power in range(3):
                    slow, fast = f.below(band, f.points() ** power)
                    moments[power] += sign**power * (fast - slow).sum(axis=1)
        if not (mass := f.masses().sum()) > 0:
            return moments
        # The heat across x goes along with the mass.
        whole, along = (conserved(self.initial, middle, d) for d in (domain.velocity_dimensions, 1))
        moments[2] = moments[2] / 2 + (whole[2] - along[2]) / whole[0] * moments[0]
        return moments * whole[0] / mass
