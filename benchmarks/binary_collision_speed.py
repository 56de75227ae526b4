"""A step of binary Coulomb collisions, against the same in vectorised NumPy."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from benchmarks.harness import Figure, race, require_agreement
from benchmarks.runs import COUNT, landau, per_particle
from kinsim.runner.machine import using_threads

ROUNDS = 9
SETTINGS = {
    "domain.velocity_dimensions": 3,
    "collisions": {"operator": "landau", "frequency": 1},
    "initial.0.temperature": [0.5, 2, 2],
    "time.step": 0.05,
}


class NumpyPairs:
    """Takizuka and Abe's rotation with cos θ = exp(−s), for one species with q = m = 1."""

    def __init__(self, x: np.ndarray, velocities: np.ndarray, strength: float) -> None:
        self.x, self.velocities, self.strength = x, velocities, strength
        self.random = np.random.default_rng(0)

    def pairs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Both partners, and the count in their cell. NumPy sorts 16-bit keys in linear time."""
        cell = self.x.astype(np.uint16)
        order = self.random.permutation(cell.size)
        order = order[np.argsort(cell[order], kind="stable")]
        counts = np.bincount(cell)
        order = np.delete(order, np.cumsum(counts)[counts % 2 == 1] - 1)
        return order[::2], order[1::2], np.repeat(counts, counts // 2)

    def step(self) -> None:
        first, second, counts = self.pairs()
        a, b = (self.velocities.take(own, axis=1) for own in (first, second))
        x, y, z = a - b
        flat = x * x + y * y
        square = flat + z * z
        speed = np.sqrt(square)
        back = -np.expm1(-self.strength * counts / (square * speed))
        side = np.sqrt(back * (2 - back) / flat)
        azimuth = 2 * np.pi * self.random.random(first.size)
        p, q = side * np.cos(azimuth), side * np.sin(azimuth) * speed
        changes = x * (z * p - back) - y * q, y * (z * p - back) + x * q, -flat * p - back * z
        for row, left, right, change in zip(self.velocities, a, b, changes, strict=True):
            change /= 2
            row[first], row[second] = left + change, right - change


def measure() -> Iterator[Figure]:
    with using_threads(1):
        run, steps = landau(SETTINGS), count()
        run.steps(40)  # so that the particles of a cell no longer lie together in memory
        gas, case = run.solver.gases[0], run.case
        own = gas.leapfrog.particles
        strength = 4 * case.time.dt * gas.weight / case.domain.dx
        peer = NumpyPairs(own.x, np.array([own.v, own.w, own.z]), strength)
        before = own.v.var()
        timing = race(lambda: run.solver.collide(40 + next(steps)), peer.step, ROUNDS)
    gains = own.v.var() - before, peer.velocities[0].var() - before
    require_agreement("the gain of temperature along x", *gains, rtol=0.08)
    detail = per_particle(timing, COUNT)
    yield Figure("binary collisions, against NumPy", timing.ratio, at_least=8, detail=detail)
