"""Dougherty's collisions, f_t = frequency ∇_v · ((v − U) f + (T/m) ∇_v f), with the local U and T.

They keep U and T, so over a time τ each velocity follows the Ornstein-Uhlenbeck process exactly:

    v ← U + a (v − U) + √((1 − a²) T/m) ξ,    a = exp(−frequency τ)

`restoring` then keeps momentum and energy in `subcells`. n particles that keep their own moments
relax more slowly: by 1 − 2/n in the heat flux of one dimension, and by 1 − 1/n in the stress of
three. Each cell's frequency is raised to make up for that.
"""

import math
from functools import cached_property

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.particles.collisions import mixing
from kinsim.solvers.plasma.particles.collisions.mixing_sums import kick_and_sum_vectors
from kinsim.solvers.plasma.particles.collisions.operator import Operator
from kinsim.solvers.plasma.particles.collisions.restoring import conserve
from kinsim.solvers.plasma.particles.collisions.subcells import Subcells, subcells_of
from kinsim.solvers.plasma.particles.phase import Particles
from kinsim.solvers.plasma.particles.snapshot import VelocityBins

_FEW_PARTICLES = 20  # in a cell


class FokkerPlanck(Operator):
    def prepare(
        self, particles: Particles, counts: Array, force: Array, kick: float, time: float, step: int
    ) -> tuple[Array, Array]:
        domain, counter = self.case.domain, self.counter(particles, step)
        axes, stages = domain.velocity_dimensions, (kick, self.case.time.dt / domain.dx)
        rule = np.zeros((self._subcells.parts + 1, mixing.RULE_COLUMNS))
        sums, velocity = kick_and_sum_vectors(particles, axes, force, stages, rule, counter, False)
        self.ranks.add_up(sums, velocity)
        count = sums[:, mixing.COUNT]
        haste = count / np.maximum(count - (2 if axes == 1 else 1), 1)
        conserve(rule, sums, np.exp(-self.frequency * time * haste), self._subcells.groups)
        return rule, velocity

    def apply(self, particles: Particles, rule: Array, step: int) -> None:
        if self.frequency > 0:
            mixing.mix(
                particles, self.case.domain.cells, rule, self.counter(particles, step), False
            )

    def apply_and_kick(
        self, particles: Particles, rule: Array, step: int, force: Array, kick: float
    ) -> float:
        if self.frequency == 0:
            return kick
        counter = self.counter(particles, step)
        mixing.mix(particles, self.case.domain.cells, rule, counter, False, force, kick)
        return 0.0

    @cached_property
    def _subcells(self) -> Subcells:
        return subcells_of(self.case, self.population.species, self.population.count)

    def anisotropy_left(self, time: float) -> float:
        return math.exp(-2 * self.frequency * time)

    def relaxed(
        self, counts: Array, moments: tuple[Array, ...], bins: VelocityBins, time: float
    ) -> Array:
        if not (exposure := self.frequency * time):
            return counts
        _, velocity, temperature = moments
        centre = (velocity - bins.lowest) / bins.spacing - 0.5
        drawn_in, blur = _contracted(counts, centre, -math.expm1(-exposure))
        # The histogram's linear weights add 1/6 to every variance.
        variance = -math.expm1(-2 * exposure) * (temperature / bins.spacing**2 + 1 / 6)
        return _diffused(drawn_in, np.maximum(variance - blur, 0))

    def warnings(self, density: Array, count: int, key: str) -> list[str]:
        occupied = self.occupied_cells(density)
        if self.frequency == 0 or count >= _FEW_PARTICLES * occupied:
            return []
        return [
            f"{key}: a cell has about {count / occupied:.3g} particles, too few to give the "
            "velocity and temperature that its collisions need; take at least "
            f"{math.ceil(_FEW_PARTICLES * occupied)} particles, or fewer cells"
        ]


def _contracted(counts: Array, centre: Array, share: float) -> tuple[Array, Array]:
    """Each row's counts moved this share of the way to its centre, and the variance that the
    sharing between bins adds. Lengths are in bins."""
    (rows, size), start = counts.shape, np.arange(counts.shape[1])
    places = np.clip(np.nan_to_num(start + share * (centre[:, None] - start)), -1, size)
    below = np.floor(places)
    part, moved = places - below, np.zeros((rows, size + 3))
    for offset, weight in ((1, 1 - part), (2, part)):
        np.add.at(moved, (np.arange(rows)[:, None], below.astype(int) + offset), weight * counts)
    total = np.maximum(counts.sum(axis=1), np.finfo(float).tiny)
    return moved[:, 1:-2], (counts * part * (1 - part)).sum(axis=1) / total


def _diffused(counts: Array, variance: Array) -> Array:
    """After a random walk between the bins, which is positive and has any variance exactly."""
    size = counts.shape[1]
    padded = 4 * size  # so that what leaves one end does not come in at the other
    factors = np.exp(np.outer(variance, np.cos(2 * np.pi * np.fft.rfftfreq(padded)) - 1))
    return np.asarray(np.fft.irfft(np.fft.rfft(counts, padded) * factors)[:, :size].clip(min=0))
