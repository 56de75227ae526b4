"""The one field that all species share: E_x = Σ q n − background, and E = −φ_x.

The solver gives the charge of the species that move, at the cell centres. This adds that of the
Boltzmann species, and between walls the mean field that their potentials ask for. A floating wall
holds the charge σ that has left through it, so E = σ beside the left one and −σ beside the right.

The walls' supplies deliver the power φ_left I_left − φ_right I_right, where I is the current of the
moving species plus ∂E/∂t, at that wall.
"""

from collections.abc import Sequence

import numpy as np

from kinsim.case.expression import Formula
from kinsim.errors import RunError
from kinsim.numerics.arrays import Array
from kinsim.protocol import State
from kinsim.solvers.plasma.boltzmann import Boltzmann
from kinsim.solvers.plasma.field import WallPoisson, poisson_for
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import BoltzmannSpecies

NOTHING_COLLECTED = np.zeros(2)
_OUTWARD = np.array([1.0, -1.0])  # from each wall into the plasma


class Electrostatics:
    """`solve` sets `field` and its L2 `norm`, and what `respond` sets.

    If it `is_plain`, there is no Boltzmann species and no wall with a potential. It then has no
    memory, so a solver with a field solve of its own need call it only for output.
    """

    field: Array
    charge: Array

    def __init__(
        self, case: PlasmaCase, background: float, followers: Sequence[BoltzmannSpecies]
    ) -> None:
        self.background, self._case = background, case
        self.poisson = poisson_for(case, case.domain.cells, background)
        self.boltzmann = Boltzmann(case, followers) if followers else None
        self.is_biased = not all(wall.is_grounded for wall in case.wall.both)
        self.is_plain = not (self.is_biased or followers)
        self.norm = self.mean_field = self.left_field = self.work = 0.0
        self.wall_potentials = np.zeros(2)
        # The number of each Boltzmann species that each wall has absorbed.
        self.absorbed = np.zeros((len(followers), 2))
        self._supplied = np.zeros(2)  # the time integral of each I, up to a constant
        self._biases = [wall.potential for wall in case.wall.both]
        self._charges = np.array([own.charge for own in followers])[:, None]
        for bias in self._biases:
            if isinstance(bias, Formula):
                bias.finite(t=np.linspace(0, case.time.end, min(case.time.steps, 2048) + 1))
        self._steady = [None if isinstance(b, str) or b.uses("t") else b(t=0) for b in self._biases]

    def solve(self, charge: Array, step: int, collected: Array = NOTHING_COLLECTED) -> None:
        """Call it once for each step, in order. `collected` has left through each wall so far."""
        if self.is_plain:
            self.charge = charge
            self.field, self.norm = self.poisson.field_and_norm(charge)
            return
        before, supplied = self.wall_potentials, self._supplied
        elapsed = self._case.time.dt if step else 0.0
        self.respond(charge, self._case.time.at(step), collected, elapsed)
        self._find_field(collected)
        if step:
            mean = (before + self.wall_potentials) / 2
            self.work += float((_OUTWARD * mean * (self._supplied - supplied)).sum())

    def respond(
        self, charge: Array, t: float, collected: Array = NOTHING_COLLECTED, elapsed: float = 0.0
    ) -> None:
        """Set `charge`, with the Boltzmann species', `mean_field` and `wall_potentials`."""
        if own := self.boltzmann:
            own.solve(charge - self.background, t, self._conditions(t, collected), elapsed)
            if own.collects.any():
                speeds = elapsed * own.speeds[:, None] * own.collects
                self.absorbed = self.absorbed + speeds * own.densities[:, [0, -1]]
        self._settle(charge, t, collected)

    def potential(self) -> Array:
        """At the centres. In a periodic box without a Boltzmann species its mean is zero."""
        if self.boltzmann:
            return self.boltzmann.potential[1:-1].copy()
        return self.wall_potentials[0] + self.poisson.potential(self.charge, self.mean_field)

    def state(self) -> dict[str, Array]:
        state = {"wall_work": np.array([self.work])} if self.is_biased else {}
        if self.boltzmann:
            state |= {"potential": self.boltzmann.potential, "absorbed": self.absorbed}
        return state

    def restore(
        self, state: State, charge: Array, step: int, collected: Array = NOTHING_COLLECTED
    ) -> None:
        """In place of the `solve` of that step."""
        t = self._case.time.at(step)
        if self.is_biased:
            self.work = float(state["wall_work"][0])
        if self.boltzmann:
            self.boltzmann.potential[:], self.absorbed = state["potential"], state["absorbed"]
            self.boltzmann.follow(t)
        self._settle(charge, t, collected)
        self._find_field(collected)

    def _conditions(self, t: float, collected: Array) -> Array:
        """Each wall's potential, or its charge if it floats."""
        values = collected + (self._charges * self.absorbed).sum(axis=0)
        for side, (bias, steady) in enumerate(zip(self._biases, self._steady, strict=True)):
            if isinstance(bias, Formula):
                values[side] = bias(t=t) if steady is None else steady
                if not np.isfinite(values[side]):
                    raise RunError(f"{bias.key}: is not finite at t = {t:g}; keep it finite")
        return values

    def _settle(self, charge: Array, t: float, collected: Array) -> None:
        self.charge = charge + self.boltzmann.charge if self.boltzmann else charge
        if not isinstance(self.poisson, WallPoisson):
            return
        (left, right), length = self._conditions(t, collected).tolist(), self.poisson.length
        self._ends = self.poisson.at_edges(self.charge)[[0, -1]]
        if self._case.wall.left.floats:
            left = right + length * (left - self._ends[0])
        elif self._case.wall.right.floats:
            right = left + length * (right + self._ends[1])
        self.mean_field, self.wall_potentials = (left - right) / length, np.array([left, right])
        self.left_field = float(self._ends[0]) + self.mean_field

    def _find_field(self, collected: Array) -> None:
        self.field, self.norm = self.poisson.field_and_norm(self.charge, self.mean_field)
        if self.is_biased:
            self._supplied = self._ends + self.mean_field - _OUTWARD * collected
