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
    """

    def __init__(self, case: PlasmaCase, species: Sequence[Species], followers: int) -> None:
        self.number, self.energy = np.zeros((2, len(species), 2))
        self._dt, self._stride = case.time.dt, case.output.series_stride(case.time)
        self._charges = np.array([own.charge for own in species])[:, None]
        self._masses = np.array([own.mass for own in species])[:, None]
        # The numbers now, and at the last row of the series before now. Boltzmann species follow.
        self._marks, self._steps = np.zeros((2, len(species) + followers, 2)), 0

    def collected(self) -> Array:
        """The charge that each wall has taken."""
        return (self._charges * self.number).sum(axis=0)

    def arrive(self, step: int, absorbed: Array) -> None:
        """Call it at each step, with the numbers that the Boltzmann species have lost."""
        self._steps = (step - 1) % self._stride + 1 if step else 0
        if self._steps == 1:
            self._marks[1] = self._marks[0]
        self._marks[0, : len(self.number)] = self.number
        self._marks[0, len(self.number) :] = absorbed

    def fluxes(self) -> list[list[float]]:
        """By species and wall, averaged since the last row. At t = 0 they are zero."""
        now, before = self._marks
        return list(((now - before) / (max(self._steps, 1) * self._dt)).tolist())

    def lost(self) -> tuple[float, float]:
        """The mass and the kinetic energy."""
        return float((self._masses * self.number).sum()), float((self._masses * self.energy).sum())

    def state(self) -> dict[str, Array]:
        return {"crossed": np.array([self.number, self.energy]), "crossed_marks": self._marks}

    def restore(self, state: State, step: int) -> None:
        self.number[:], self.energy[:] = state["crossed"]
        self._marks[:] = state["crossed_marks"]
        self._steps = (step - 1) % self._stride + 1 if step else 0
