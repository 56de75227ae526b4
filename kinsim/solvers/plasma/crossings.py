"""The account of what has crossed open walls, for the fluxes and the balances."""

from collections.abc import Sequence

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.protocol import State
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import Species


class Crossings:
    """What has left, less what has entered, by (species, wall). A solver adds to both arrays.

    `number` counts particles, and `energy` is their Σ v²/2, which leaves out the mass.
    The sums are taken at every step over a few numbers, where plain floats beat NumPy.
    """

    def __init__(self, case: PlasmaCase, species: Sequence[Species], followers: int) -> None:
        self._crossed = np.zeros((2, len(species), 2))
        self.number, self.energy = self._crossed
        self._dt, self._stride = case.time.dt, case.output.series_stride(case.time)
        self._charges = [own.charge for own in species]
        self._masses = [own.mass for own in species]
        # The numbers now, and at the last row of the series before now. Boltzmann species follow.
        self._now = self._before = [[0.0, 0.0]] * (len(species) + followers)
        self._steps = 0

    def collected(self) -> tuple[float, float]:
        """The charge that each wall has taken."""
        left = right = 0.0
        for charge, number in zip(self._charges, self.number.tolist(), strict=True):
            left, right = left + charge * number[0], right + charge * number[1]
        return left, right

    def arrive(self, step: int, absorbed: Array) -> None:
        """Call it at each step, with the numbers that the Boltzmann species have lost."""
        self._steps = self._since_row(step)
        if self._steps == 1:
            self._before = self._now
        self._now = self.number.tolist() + absorbed.tolist()

    def fluxes(self) -> list[float]:
        """Of each species at the two walls, averaged since the last row. At t = 0 they are zero."""
        time, pairs = max(self._steps, 1) * self._dt, zip(self._now, self._before, strict=True)
        return [(now[side] - before[side]) / time for now, before in pairs for side in (0, 1)]

    def lost(self) -> tuple[float, float]:
        """The mass and the kinetic energy."""
        mass = kinetic = 0.0
        for each, number, energy in zip(self._masses, *self._crossed.tolist(), strict=True):
            mass += each * (number[0] + number[1])
            kinetic += each * (energy[0] + energy[1])
        return mass, kinetic

    def state(self) -> dict[str, Array]:
        marks = np.array([self._now, self._before])
        return {"crossed": self._crossed.copy(), "crossed_marks": marks}

    def restore(self, state: State, step: int) -> None:
        self._crossed[:] = state["crossed"]
        self._now, self._before = state["crossed_marks"].tolist()
        self._steps = self._since_row(step)

    def _since_row(self, step: int) -> int:
        return (step - 1) % self._stride + 1 if step else 0
