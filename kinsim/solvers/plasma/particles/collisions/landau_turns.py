"""Binary collisions: each pair's relative velocity u turns by an angle θ, about a random axis.

The Landau operator asks for 1 − cos θ = s where s = strength/|u|³ is small (Takizuka and Abe).
The slowest pairs have s > 1 at any step, and cannot turn as far as they should. With
cos θ = exp(−s) that costs the exchange between species a share of order step^(2/3). The two laws
here let pairs of moderate s make up for it, and leave an error of order step^(4/3) in the rate of
exchange between Maxwellians, and in that at which one species loses its anisotropy.
"""

import math

import numpy as np
from numba import prange

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.compiled.vectors import prefetch
from kinsim.numerics.arrays import Array
from kinsim.numerics.random import uniform
from kinsim.solvers.plasma.particles.collisions.landau_pairs import Queues

# One number for each partner of a pair.
Both = tuple[float, float]

_BATCH, _POOL = 120, 4096
_TINY, _LARGEST = 1e-300, 1e6
_inlined = inner_kernel(fastmath={"contract"}, forceinline=True)


def _axes() -> Array:
    """Directions that cover the sphere evenly, with their opposites, in a fixed random order."""
    k = np.arange(_POOL // 2) + 0.5
    height, angle = k / k.size, k * math.pi * (3 - math.sqrt(5))
    radius = np.sqrt(1 - height**2)
    half = np.stack([height, radius * np.cos(angle), radius * np.sin(angle)], axis=1)
    # NumPy never changes the stream of this class.
    axes = np.random.RandomState(0).permutation(np.vstack([half, -half]))
    return np.vstack([axes, axes[:_BATCH]]).T.copy()


_AXES = _axes()


@kernel(fastmath={"contract"}, forceinline=True)
def turn_within(s: float) -> float:
    """1 − cos θ. Like particles lose their anisotropy by sin² θ, which this keeps close to 2s."""
    return min(s * (1 + s * (0.5 + 3 * s)), 1.0)


@kernel(fastmath={"contract"}, forceinline=True)
def turn_between(s: float) -> float:
    """1 − cos θ, which tends to 1. Its difference from s has no integral against s^(−8/3)."""
    cube = s * s * s
    return (s + cube * (1.0155 + 0.05 * s)) / (1 + cube * (0.5 + 0.05 * s))


@kernel(parallel=True)
def collide_within(queues: Queues, strengths: Array, key: np.int64) -> None:
    """Pair the two halves of each queue. If one particle is left over, the others turn more."""
    velocities, order, starts = queues[:3]
    for cell in prange(strengths.size):
        start, stop = starts[cell], starts[cell + 1]
        half = (stop - start) >> 1
        if half > 0:
            each = strengths[cell] * ((stop - start) / (2 * half))
            first, second = order[start : start + half], order[start + half : stop]
            own = velocities[3 * start : 3 * stop]
            _meet(own, first, own, second, (each, each), (0.5, 0.5), True, key, cell)


@kernel(parallel=True)
def collide_between(
    a_queues: Queues,
    b_queues: Queues,
    strengths: Array,
    a_share: float,
    key: np.int64,
) -> None:
    """Each particle of the longer queue meets one of the shorter, which is gone through in rounds.

    `strengths` has a row for each species: what one of its particles is due in all, by cell.
    `a_share` is the part of a change of u that falls to a, m_b/(m_a + m_b).
    """
    (all_a, a_order, a_starts), (all_b, b_order, b_starts) = a_queues[:3], b_queues[:3]
    for cell in prange(strengths.shape[1]):
        first = a_order[a_starts[cell] : a_starts[cell + 1]]
        second = b_order[b_starts[cell] : b_starts[cell + 1]]
        pairs = max(first.size, second.size)
        if min(first.size, second.size) > 0:
            each = strengths[0, cell] * first.size / pairs, strengths[1, cell] * second.size / pairs
            shares = a_share, 1 - a_share
            a = all_a[3 * a_starts[cell] : 3 * a_starts[cell + 1]]
            b = all_b[3 * b_starts[cell] : 3 * b_starts[cell + 1]]
            _meet(a, first, b, second, each, shares, False, key, cell)


@inner_kernel(owns_arrays=True, fastmath={"contract"})
def _meet(
    a: Array,
    first: np.ndarray,
    b: Array,
    second: np.ndarray,
    strengths: Both,
    shares: Both,
    alike: bool,
    key: np.int64,
    cell: int,
) -> None:
    """The pairs of one cell, in batches within which no particle comes twice."""
    pairs = first.size if alike else max(first.size, second.size)
    work, done = np.empty(8 * _BATCH), 0
    while done < pairs:
        i, j = done % first.size, done % second.size
        count = min(_BATCH, first.size - i, second.size - j)
        left, right = first[i : i + count], second[j : j + count]
        for k in range(count):
            p, q = 3 * np.intp(left[k]), 3 * np.intp(right[k])
            for axis in range(3):
                work[axis * _BATCH + k] = a[np.uintp(p + axis)] - b[np.uintp(q + axis)]
        next_left, next_right = first[i + count :], second[j + count :]
        ahead = min(next_left.size, next_right.size)
        start = np.uintp(uniform(key, (int(cell) << 32) + done) * _POOL)
        if alike:
            _turn(work, count, start, strengths, True, True)
        elif abs(strengths[0] - strengths[1]) <= 1e-14 * strengths[0]:
            _turn(work, count, start, strengths, False, True)
        else:
            _turn(work, count, start, strengths, False, False)
        for k in range(count):
            p, q = 3 * np.intp(left[k]), 3 * np.intp(right[k])
            if k < ahead:
                prefetch(a, 3 * np.intp(next_left[k]) + 1)
                prefetch(b, 3 * np.intp(next_right[k]) + 1)
            # The next cell follows in memory, and streams in faster than it would come at random.
            prefetch(a, a.size + (6 if alike else 3) * (i + k))
            if not alike:
                prefetch(b, b.size + 3 * (j + k))
            _add(a, p, shares[0], work, k)
            _add(b, q, -shares[1], work, 3 * _BATCH + k)
        done += count


@_inlined
def _add(velocities: Array, at: np.intp, share: float, work: Array, k: int) -> None:
    """All loads come before the stores, so that none of them waits."""
    p, q, r = np.uintp(at), np.uintp(at + 1), np.uintp(at + 2)
    x, y, z = work[k], work[_BATCH + k], work[2 * _BATCH + k]
    x, y, z = velocities[p] + share * x, velocities[q] + share * y, velocities[r] + share * z
    velocities[p], velocities[q], velocities[r] = x, y, z


@_inlined
def _turn(
    work: Array, count: int, start: np.uintp, strengths: Both, alike: bool, equal: bool
) -> None:
    """Replace u, in the first three rows, by its change as each of the two partners sees it.

    In one loop the roots and quotients would form a long chain, each waiting for the last.
    """
    for k in range(count):
        x, y, z, cx, cy, cz = _frame(work, k, start)
        square = x * x + y * y + z * z
        work[6 * _BATCH + k] = 1 / (square * math.sqrt(square) + _TINY)
        work[7 * _BATCH + k] = square / (cx * cx + cy * cy + cz * cz + _TINY)
    for k in range(count):
        slowness, stretch = work[6 * _BATCH + k], work[7 * _BATCH + k]
        work[6 * _BATCH + k], work[7 * _BATCH + k] = _angle(strengths[0] * slowness, stretch, alike)
        if not equal:
            back, side = _angle(strengths[1] * slowness, stretch, alike)
            work[3 * _BATCH + k], work[4 * _BATCH + k] = back, side
    for k in range(count):
        x, y, z, cx, cy, cz = _frame(work, k, start)
        back, side = work[6 * _BATCH + k], work[7 * _BATCH + k]
        work[k] = side * cx - back * x
        work[_BATCH + k] = side * cy - back * y
        work[2 * _BATCH + k] = side * cz - back * z
        if not equal:
            back, side = work[3 * _BATCH + k], work[4 * _BATCH + k]
        work[3 * _BATCH + k] = side * cx - back * x
        work[4 * _BATCH + k] = side * cy - back * y
        work[5 * _BATCH + k] = side * cz - back * z


@_inlined
def _frame(work: Array, k: int, start: np.uintp) -> tuple[float, ...]:
    """u, and a vector across it that is equally likely to point any way around it."""
    x, y, z = work[k], work[_BATCH + k], work[2 * _BATCH + k]
    at = start + np.uintp(k)
    p, q, r = _AXES[0, at], _AXES[1, at], _AXES[2, at]
    return x, y, z, y * r - z * q, z * p - x * r, x * q - y * p


@_inlined
def _angle(s: float, stretch: float, alike: bool) -> Both:
    """1 − cos θ, and sin θ times the root of `stretch`."""
    s = s if s < _LARGEST else _LARGEST
    back = turn_within(s) if alike else turn_between(s)
    return back, math.sqrt(back * (2 - back) * stretch)
