"""The errors that the particles and their shape leave in what is reported.

The even and the odd particles of a quiet start each sample the whole plasma. So the difference of
their deposits holds no signal, and as much noise as their sum. That noise begins near zero, and
grows as the lattice shears. Independent particles have the same noise throughout.

Open walls mix up the order of the particles. Their noise is then estimated as that of any even set
of N points in a plane: only the √N on the outline of a region count at random. Cold
particles lie on a line, where only one does.

Gyration lines a lattice up in brief spikes, which a few samples would miss. The waves that its
rings do not cancel are then taken to be a few times as noisy as those of random rings.
"""

import numpy as np

from kinsim.kinetic.particles.lattice import copies_for, median_point
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.particles.leapfrog import Leapfrog
from kinsim.solvers.plasma.particles.push import push
from kinsim.solvers.plasma.particles.splines import Spline

_AT_ONCE = 2**16
_SPIKE = 3  # A measure must stand three times higher still, which is above the spikes seen.
_SHEARED_MASS = 0.02  # A thinner layer is a jump, where no temperature is expected.


def deposit_noise(leapfrog: Leapfrog, count: int, quiet: bool, cold: bool) -> Array:
    """Power sums whose size in each wave is that of the noise in the particles' own."""
    if not quiet or (leapfrog.openings and leapfrog.collisions.frequency > 0):
        return _shot_noise(leapfrog.powers)
    if leapfrog.openings:
        return _shot_noise(leapfrog.powers) / max(leapfrog.powers[:, 0].sum(), 1) ** (
            0.5 if cold else 0.25
        )
    x, first = leapfrog.particles.x, leapfrog.ranks.share(count).start
    odd, force = np.zeros_like(leapfrog.powers), leapfrog.field.force
    for numbers in _odd_particles(count):
        begin = numbers.start - first
        own = x[max(begin, begin % numbers.step) : max(numbers.stop - first, 0) : numbers.step]
        for i in range(0, own.size, _AT_ONCE):
            some = own[i : i + _AT_ONCE].copy()
            odd += push(some, np.zeros(some.size), force, walls=leapfrog.walls).powers
    leapfrog.ranks.add_up(odd)
    halves = leapfrog.stored_powers - odd * (count / max(odd[:, 0].sum(), 1))
    if cold or not any((leapfrog.magnetic or ())[1:]):
        return halves
    return halves + _SPIKE * _shot_noise(leapfrog.powers, ring=copies_for(count))


def _odd_particles(count: int) -> list[range]:
    """The members of a ring stay together, so those left over go with the median's ring."""
    size, extra = divmod(count, copies_for(count))
    odd = [range(start + 1, start + size, 2) for start in range(0, count - extra, size)]
    return odd + [range(count - extra, count)] * (median_point(size) % 2)


def _shot_noise(powers: Array, ring: int = 1) -> Array:
    """Every wave has its root-mean-square size, which one draw would miss by a factor."""
    cells = len(powers) - 1
    phases = np.exp(1j * np.pi * np.arange(cells // 2 + 1) ** 2 * 2 / cells)
    phases[0] = 0
    phases *= np.sqrt(ring) * (np.arange(phases.size) % ring == 0)
    counts = np.fft.irfft(phases, cells) * np.sqrt(powers[:, 0].sum())
    return np.append(counts, 0)[:, None] / np.arange(1, powers.shape[1] + 1)


def false_heat(moments: tuple[Array, Array, Array], spline: Spline, dimensions: int) -> float:
    """The share of the temperature that is the drift's change across the shape, where it is large.

    A shape of p cells has the variance p dx² / 12.
    """
    particles, velocity, temperature = moments
    occupied = (particles > 0) & np.roll(particles > 0, 1)
    steps = occupied * (velocity - np.roll(velocity, 1))
    # Noise and jumps do not keep one slope over three steps.
    near = np.array([np.roll(steps, shift) for shift in (-1, 0, 1)])
    slope = np.maximum(near.min(axis=0), 0) + np.minimum(near.max(axis=0), 0)
    heat = slope**2 * len(spline.weights) / (12 * dimensions)
    shares = np.minimum(heat / np.where(temperature > 0, temperature, np.inf), 1)
    order = np.argsort(-shares)
    mass = np.cumsum(particles[order])
    return float(shares[order[np.searchsorted(mass, _SHEARED_MASS * mass[-1])]])
