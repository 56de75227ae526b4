"""The velocity and the temperature along x, y and z, at the centres or at the shape's nodes."""

from collections.abc import Callable, Collection

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.datasets import AXIS_TEMPERATURES, AXIS_VELOCITIES
from kinsim.solvers.plasma.particles.leapfrog import Leapfrog
from kinsim.solvers.plasma.particles.snapshot import central_moments

# From positions, one component of the velocity, its mean, and the walls that leave it unreversed.
Summed = Callable[[Array, Array, float, tuple[bool, bool]], Array]


def axes_for(names: Collection[str]) -> int:
    """How many of the axes these fields need."""
    return 3 if any(name.endswith(("_y", "_z")) or "temperature" in name for name in names) else 1


def axis_sums(leapfrog: Leapfrog, axes: int, summed: Summed) -> tuple[Array, list[float]]:
    """For each axis, `summed` over the particles as they are at the step, and the mean it took."""
    stored, means = leapfrog.particles, np.zeros(axes)
    if not leapfrog.walls:  # any nearby value serves: it only keeps a cold beam's digits
        means[:] = [own.sum() for own in (stored.v, stored.w, stored.z)[:axes]]
        leapfrog.ranks.add_up(means)
        means /= leapfrog.powers[:, 0].sum()
    passes, total = (leapfrog.absorbing, (True, True), (True, True)), np.zeros(())
    for piece in leapfrog.pieces():
        given = zip((piece.v, piece.w, piece.z), means.tolist(), passes, strict=False)
        total = total + np.array([summed(piece.x, *own) for own in given])
    leapfrog.ranks.add_up(total)
    return total, means.tolist()


def axis_flow(leapfrog: Leapfrog, sums: Array, means: list[float]) -> dict[str, Array]:
    """From each axis's Σ 1, Σ (v − mean) and Σ (v − mean)²."""
    moments = [central_moments(*own, 1) for own in zip(sums, means, strict=True)]
    flow = {name: own[1] for name, own in zip(AXIS_VELOCITIES, moments, strict=False)}
    if len(moments) < 3:
        return flow
    variances = np.array([own[2] for own in moments])
    return flow | _temperatures(leapfrog, variances, variances.mean(axis=0))


def gyrotropic_flow(leapfrog: Leapfrog, along: Array, temperature: Array) -> dict[str, Array]:
    """For particles that hold only their speed across x, from the variance `along` it."""
    across = np.maximum(3 * temperature - along, 0) / 2
    rest = {name: np.zeros(along.shape) for name in AXIS_VELOCITIES[1:]}
    return rest | _temperatures(leapfrog, np.array([along, across, across]), temperature)


def _temperatures(leapfrog: Leapfrog, variances: Array, temperature: Array) -> dict[str, Array]:
    """With the mean effect of the collisions that the particles still owe."""
    relaxed = 1 - leapfrog.collisions.anisotropy_left(leapfrog.owed)
    variances = variances + relaxed * (temperature - variances)
    return {"temperature": temperature, **dict(zip(AXIS_TEMPERATURES, variances, strict=True))}
