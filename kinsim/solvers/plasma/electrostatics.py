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
from kinsim.numerics.arrays import Array
from kinsim.protocol import State
from kinsim.solvers.plasma.bias import Bias
from kinsim.solvers.plasma.boltzmann import Boltzmann
from kinsim.solvers.plasma.field import WallPoisson, poisson_for
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import BoltzmannSpecies

# At the left wall and at the right. Between two steps plain floats take far less time than arrays.
Pair = Sequence[float] | Array
NOTHING_COLLECTED = (0.0, 0.0)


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
        self.wall_potentials = (0.0, 0.0)
        # The number of each Boltzmann species that each wall has absorbed.
        self.absorbed = np.zeros((len(followers), 2))
        self._supplied = (0.0, 0.0)  # the time integral of each I, up to a constant
        given = (wall.potential for wall in case.wall.both)
        self._biases = [Bias(own, case.time) if isinstance(own, Formula) else None for own in given]
        self._charges = np.array([own.charge for own in followers])[:, None]
        self._dt = case.time.dt

    def solve(self, charge: Array, step: int, collected: Pair = NOTHING_COLLECTED) -> None:
        """Call it once for each step, in order. `collected` has left through each wall so far."""
        self.solve_at(charge, self._case.time.at(step), self._dt if step else 0.0, collected)

    def solve_at(
        self, charge: Array, t: float, elapsed: float, collected: Pair = NOTHING_COLLECTED
    ) -> None:
        """The same at any time, such as that of a stage within a step."""
        if self.is_plain:
            self.charge = charge
            self.field, self.norm = self.poisson.field_and_norm(charge)
            return
        before, supplied = self.wall_potentials, self._supplied
        self.respond(charge, t, collected, elapsed)
        self._find_field(collected)
        if elapsed:
            after, now = self.wall_potentials, self._supplied
            self.work += (before[0] + after[0]) / 2 * (now[0] - supplied[0])
            self.work -= (before[1] + after[1]) / 2 * (now[1] - supplied[1])

    def respond(
        self, charge: Array, t: float, collected: Pair = NOTHING_COLLECTED, elapsed: float = 0.0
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
        self, state: State, charge: Array, step: int, collected: Pair = NOTHING_COLLECTED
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

    def _conditions(self, t: float, collected: Pair) -> tuple[float, float]:
        """Each wall's potential, or its charge if it floats."""
        if self.boltzmann and self.boltzmann.collects.any():
            collected = collected + (self._charges * self.absorbed).sum(axis=0)
        left, right = self._biases
        return (
            left.at(t) if left else float(collected[0]),
            right.at(t) if right else float(collected[1]),
        )

    def _settle(self, charge: Array, t: float, collected: Pair) -> None:
        self.charge = charge + self.boltzmann.charge if self.boltzmann else charge
        if not isinstance(self.poisson, WallPoisson):
            return
        (left, right), length = self._conditions(t, collected), self.poisson.length
        self._edges = edges = self.poisson.at_edges(self.charge)
        if not self._biases[0]:
            left = right + length * (left - edges.item(0))
        elif not self._biases[1]:
            right = left + length * (right + edges.item(-1))
        self.mean_field, self.wall_potentials = (left - right) / length, (left, right)
        self.left_field = edges.item(0) + self.mean_field

    def _find_field(self, collected: Pair) -> None:
        if not isinstance(self.poisson, WallPoisson):
            self.field, self.norm = self.poisson.field_and_norm(self.charge)
            return
        edges, mean = self._edges, self.mean_field
        self.field, self.norm = self.poisson.between(edges, mean)
        self._supplied = edges.item(0) + mean - collected[0], edges.item(-1) + mean + collected[1]
