"""How finely Fokker-Planck collisions divide the domain. It depends on the case alone.

One U and T for a length h act as a viscosity of frequency h²/12. So where there are particles
enough, each cell is cut into parts that are short beside the mean free path.

Restoring a part's moments jolts all its particles alike, and jolts the next part differently. That
tears a quiet start's rings apart, and makes the longest waves noisy. So if collisions are weak, the
moments are restored in groups of parts, which are still short beside the mean free path.
"""

import math
from typing import NamedTuple

import numpy as np

from kinsim.kinetic.particles.lattice import COPIES
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import Species

_MOST_PARTS = 16  # in a cell
_FULL_PART = 256  # particles
_SHORT = 0.15  # A part this share of the mean free path long adds 0.4% to the viscosity.
_FEWEST_PARTS, _FEWEST_GROUPS = 128, 2 * COPIES  # in the domain
_WIDEST_GROUP = 2  # in Debye lengths. Longer waves are too weakly damped to be fed with noise.


class Subcells(NamedTuple):
    parts: int
    groups: int


def subcells_of(case: PlasmaCase, species: Species, count: int) -> Subcells:
    domain, frequency = case.domain, case.collisions.frequency
    allowed = min(count // (_FULL_PART * domain.cells), _MOST_PARTS)
    if not (allowed and frequency):
        return Subcells(domain.cells, domain.cells)
    finest = Subcells(allowed * domain.cells, allowed * domain.cells)
    if species.initial is None:
        return finest
    density, _, variance = species.initial.moments(domain.samples())
    if not (speed := math.sqrt(np.average(variance, weights=density))):
        return finest
    # No collisions shorten the free flight below half a step.
    wanted = domain.length / (_SHORT * speed * max(1 / frequency, case.time.dt / 2))
    parts = domain.cells * min(math.ceil(max(wanted, _FEWEST_PARTS) / domain.cells), allowed)
    debye_lengths = domain.length * abs(species.charge) * math.sqrt(density.max() / species.mass)
    wanted = max(wanted, debye_lengths / (_WIDEST_GROUP * speed), _FEWEST_GROUPS)
    groups = COPIES * math.ceil(wanted / COPIES)
    return Subcells(parts, parts if domain.walls else min(groups, parts))
