"""The quiet start: any number of points, evenly spread over the unit square of (s, u).

Point i of a rank-1 lattice of n is ((i + 1/2) / n, (i g mod n + 1/2) / n). It sums
exp(2 pi i (a s + b u)) exactly unless a + b g is a multiple of n, and such pairs (a, b) are all
long when the continued fraction of g / n has small terms, as for Fibonacci numbers.

A few copies of one lattice stand side by side in s. Each velocity then comes as an evenly spaced
ring, which streams without any noise in the longest waves. That matters most in the tails, where
few particles carry the resonance. The points that the copies leave over join the ring of the median
velocity, which stays evenly spaced, so every count is as quiet as any other.

v_y and v_z take two more generators, chosen so that the lattice is even in all four coordinates.
It then stays quiet when a magnetic field mixes the velocities. A ring shares all three.
"""

import functools

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array

COPIES = 4
_SMALLEST_LATTICE = 256
_CANDIDATES = 4096
_FINALISTS, _LONGEST = 64, 256
_AT_ONCE = 2**14


@functools.cache
def generator(count: int) -> int:
    """The g coprime to `count`, near its golden section, with the smallest continued fraction."""
    return int(_best_near(count, (5**0.5 - 1) / 2)[0])


@functools.cache
def generators_across(count: int) -> tuple[int, int]:
    """Among those that suit s alone, the two that leave the fewest long waves unsummed."""
    chosen = [generator(count)]
    waves = np.arange(1, _LONGEST + 1)[:, None]
    for section in (2**0.5 - 1, 3**0.5 - 1):
        waves = _with_one_more_axis(waves)
        sizes = np.maximum(np.abs(waves), 1).prod(axis=1)
        candidates, errors = _best_near(count, section)[:_FINALISTS].tolist(), []
        for g in candidates:
            along_s = waves @ [*chosen, g] % count
            errors.append(np.sum((sizes * np.minimum(along_s, count - along_s).clip(0.5)) ** -2))
        chosen.append(candidates[np.argmin(errors)])
    return chosen[1], chosen[2]


def _with_one_more_axis(waves: np.ndarray) -> np.ndarray:
    """Wave numbers, one of each opposite pair, whose product is at most `_LONGEST`."""
    sizes, found = np.maximum(np.abs(waves), 1).prod(axis=1), []
    for number in range(-_LONGEST, _LONGEST + 1):
        kept = waves[sizes * abs(number) <= _LONGEST]
        found.append(np.column_stack([kept, np.full(len(kept), number)]))
    return np.vstack([*found, np.outer(range(1, _LONGEST + 1), [0] * waves.shape[1] + [1])])


def _best_near(count: int, section: float) -> np.ndarray:
    """The numbers coprime to `count` near that share of it, by smallest continued fraction."""
    middle = round(count * section)
    g = np.arange(max(middle - _CANDIDATES, 1), min(middle + _CANDIDATES, count) + 1)
    a, b, cost = np.full(g.size, count), g.copy(), np.zeros(g.size)
    while (live := b > 0).any():  # Euclid's algorithm on all candidates at once
        term, rest = np.divmod(a[live], b[live])
        cost[live] += term.astype(float) ** 2
        a[live], b[live] = b[live], rest
    return g[a == 1][np.argsort(cost[a == 1], kind="stable")]


def copies_for(count: int) -> int:
    """The particles in a ring. Its members' numbers are `count // copies` apart."""
    return COPIES if count >= COPIES * _SMALLEST_LATTICE else 1


def median_point(size: int) -> int:
    """The point of one copy that has the middle place in order of u."""
    return size // 2 * pow(generator(size), -1, size) % size


def fill_lattice(s: Array, u: Array, count: int, first: int) -> None:
    """The coordinates of the points from `first` on. Those left over come last."""
    copies = copies_for(count)
    size = count // copies
    g = generator(size)
    _fill(s, u, count, copies, first, g, first * g % size, median_point(size))


def fill_across(y: Array, z: Array, count: int, first: int, in_rings: bool) -> None:
    """Their coordinates for v_y and v_z. The median's ring is the median in these too."""
    copies = copies_for(count) if in_rings else 1
    size = count // copies
    for start in range(0, y.size, _AT_ONCE):
        points = first + np.arange(start, min(start + _AT_ONCE, y.size))
        steps = np.where(points < size * copies, (points - median_point(size)) % size, 0)
        for own, g in zip((y, z), generators_across(size), strict=True):
            own[start : start + _AT_ONCE] = ((steps * g + size // 2) % size + 0.5) / size


@kernel(fastmath=False)
def _fill(
    s: Array, u: Array, count: int, copies: int, first: int, g: int, rank: int, median: int
) -> None:
    """`rank` is the first point's place in order of u; point `median` has the middle place."""
    size, extra = divmod(count, copies)
    for i in range(s.size):
        point = first + i
        if point < size * copies and rank != size // 2:
            s[i] = (point + 0.5) / (size * copies)
            u[i] = ((rank + 0.5) * copies + extra * (rank > size // 2)) / count
        else:
            member = point // size if point < size * copies else point - (size - 1) * copies
            s[i] = (member + (median + 0.5) / size) / (copies + extra)
            u[i] = (size // 2 * copies + 0.5 * (copies + extra)) / count
        rank += g - size * (rank + g >= size)
