"""Monte Carlo BGK collisions: f_t = frequency (Maxwellian[f] − f), within each cell.

Over a time τ the share p = 1 − exp(−frequency τ) of the particles collides. Each takes a normal
draw ξ along x, and with three dimensions the length η of a normal pair across it. A cell's draws
are shifted and scaled to the momentum and energy that its colliders had (Pareschi and Trazzi,
"Numerical solution of the Boltzmann equation by time relaxed Monte Carlo methods").

m colliders that keep their own mean and energy also keep some memory of the rest. In one dimension
they lose the third moment of only (m − 1)(m − 2)/m particles, and the fourth likewise to O(1/m). In
three it is m − 2/3 for the stress and m − 5/3 for the heat flux, for which m − 1 stands here. Each
cell's probability is raised until that number has the right mean.

Where the case `has_directions`, a collider draws all three components (see `mixing`), and the
momentum across x is kept too. Then m − 1 is exact for the stress.
"""

import functools
import math

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.particles.collisions import mixing
from kinsim.solvers.plasma.particles.collisions.colliders import RULE_COLUMNS
from kinsim.solvers.plasma.particles.collisions.draws import Counter
from kinsim.solvers.plasma.particles.collisions.mixing_sums import kick_and_sum_vectors
from kinsim.solvers.plasma.particles.collisions.operator import Operator
from kinsim.solvers.plasma.particles.collisions.replacement import replace
from kinsim.solvers.plasma.particles.collisions.restoring import conserve
from kinsim.solvers.plasma.particles.collisions.sums import kick_and_sum
from kinsim.solvers.plasma.particles.phase import Particles
from kinsim.solvers.plasma.particles.snapshot import VelocityBins

_FEW_COLLIDERS = 100
# Draws that nearly coincide cannot be scaled to an energy without losing digits.
_LEAST_SPREAD = 1e-3


class Bgk(Operator):
    def prepare(
        self, particles: Particles, counts: Array, force: Array, kick: float, time: float, step: int
    ) -> tuple[Array, Array]:
        domain, counter = self.case.domain, self.counter(particles, step)
        rule = selection_rule(counts, self.frequency * time, domain.velocity_dimensions)
        drift = self.case.time.dt / domain.dx
        if self.case.has_directions:
            return self._prepare_vectors(particles, rule[:, 0], force, (kick, drift), counter)
        sums, velocity = kick_and_sum(particles.phase, force, kick, drift, rule, counter)
        self.ranks.add_up(sums, velocity)
        complete_rule(rule, sums)
        return rule, velocity

    def apply(self, particles: Particles, rule: Array, step: int) -> None:
        if self.frequency == 0:
            return
        counter = self.counter(particles, step)
        if self.case.has_directions:
            mixing.mix(particles, self.case.domain.cells, rule, counter, picks=True)
        else:
            replace(particles.phase, rule, counter)

    def _prepare_vectors(
        self,
        particles: Particles,
        probabilities: Array,
        force: Array,
        stages: tuple[float, float],
        counter: Counter,
    ) -> tuple[Array, Array]:
        rule = np.zeros((len(probabilities), mixing.RULE_COLUMNS))
        rule[:, mixing.PROBABILITY] = probabilities
        sums, velocity = kick_and_sum_vectors(particles, 3, force, stages, rule, counter, True)
        self.ranks.add_up(sums, velocity)
        conserve(rule, sums, np.zeros(len(rule)), self.case.domain.cells)
        return rule, velocity

    def anisotropy_left(self, time: float) -> float:
        return math.exp(-self.frequency * time)

    def relaxed(
        self, counts: Array, moments: tuple[Array, ...], bins: VelocityBins, time: float
    ) -> Array:
        if not (exposure := self.frequency * time):
            return counts
        particles, velocity, temperature = moments
        centre = (velocity - bins.lowest) / bins.spacing - 0.5
        shares = normal_shares(centre, np.sqrt(temperature) / bins.spacing, np.empty(counts.shape))
        return math.exp(-exposure) * counts - math.expm1(-exposure) * particles[:, None] * shares

    def warnings(self, density: Array, count: int, key: str) -> list[str]:
        case, occupied = self.case, self.occupied_cells(density)
        share = -math.expm1(-self.frequency * case.time.dt)
        colliders = share * count / occupied
        if not 0 < colliders < _FEW_COLLIDERS:
            return []
        return [
            f"{key}: about {colliders:.3g} particles collide in a cell at each step, so "
            "the relaxation is noisy and may be biased; take at least "
            f"{1.05 * _FEW_COLLIDERS * occupied / share:.2g} particles, fewer cells or a longer "
            "step"
        ]


def selection_rule(counts: Array, exposure: float, dimensions: int) -> Array:
    """A rule with each cell's probability, for its particles and `exposure` = frequency τ."""
    wanted = -math.expm1(-exposure) * counts
    extra = np.interp(wanted, *_extra_colliders(dimensions))
    rule = np.zeros((len(counts), RULE_COLUMNS))
    rule[:, 0] = np.minimum((wanted + extra) / np.maximum(counts, 1), 1)
    return rule


@functools.cache
def _extra_colliders(dimensions: int) -> tuple[Array, Array]:
    """Effective numbers of colliders, and what the mean of a Poisson number must add to each."""
    means, m = np.geomspace(1e-3, 400, 600), np.arange(1.0, 700)
    chances = np.exp(np.log(means)[:, None] * m - means[:, None] - np.cumsum(np.log(m)))
    effective = (chances * ((m - 1) * (m - 2) / m if dimensions == 1 else m - 1)).sum(axis=1)
    return np.append(0, effective), np.append(0, means - effective)


@kernel(fastmath=False)
def complete_rule(rule: Array, sums: Array) -> None:
    """Fill in the shift and scale that conserve. Cells with under two colliders are skipped."""
    for cell in range(len(rule)):
        count, momentum, energy, drawn, squares = sums[cell, :5]
        spread = squares - drawn * drawn / count
        if count >= 2 and spread > _LEAST_SPREAD * squares:
            scale = math.sqrt(max(energy - momentum * momentum / count, 0.0) / spread)
            rule[cell, 2], rule[cell, 3] = (momentum - scale * drawn) / count, scale
        else:
            rule[cell, 0] = 0.0


@kernel(fastmath=False)
def normal_shares(means: Array, deviations: Array, shares: Array) -> Array:
    """Normal laws shared among whole numbers with linear weights, as particles are."""
    for i in range(len(shares)):
        for j in range(shares.shape[1]):
            share = max(1 - abs(j - means[i]), 0.0)
            if deviations[i] > 0:
                # The second difference of the twice integrated law, less its asymptotes.
                for k, factor in ((j - 1, 1.0), (j, -2.0), (j + 1, 1.0)):
                    z = abs(k - means[i]) / (deviations[i] * math.sqrt(2))
                    tail = math.exp(-z * z) / math.sqrt(math.pi) - z * math.erfc(z)
                    share += factor * deviations[i] * tail / math.sqrt(2)
            shares[i, j] = max(share, 0.0)
    return shares
