"""The quiet start: any number of points, evenly spread over the unit square of (s, u).

Point i of a rank-1 lattice of n is ((i + 1/2) / n, (i g mod n + 1/2) / n). It sums
exp(2 pi i (a s + b u)) exactly unless a + b g is a multiple of n, and such pairs (a, b) are all
long when the continued fraction of g / n has small terms, as for Fibonacci numbers.

A few copies of one lattice stand side by side in s. Each velocity then comes as an evenly spaced
ring, which streams without any noise in the longest waves. That matters most in the tails, where
few particles carry the resonance. The points that the copies leave over join the ring of the median
velocity, which stays evenly spaced, so every count is as quiet as any other.
"""

import functools

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array

COPIES = 4
_SMALLEST_LATTICE = 256
_CANDIDATES = 4096


@functools.cache
def generator(count: int) -> int:
    """The g coprime to `count`, near its golden section, with the smallest continued fraction."""
    golden = round(count * (5**0.5 - 1) / 2)
    g = np.arange(max(golden - _CANDIDATES, 1), min(golden + _CANDIDATES, count) + 1)
    a, b, cost = np.full(g.size, count), g.copy(), np.zeros(g.size)
    while (live := b > 0).any():  # Euclid's algorithm on all candidates at once
        term, rest = np.divmod(a[live], b[live])
        cost[live] += term.astype(float) ** 2
        a[live], b[live] = b[live], rest
    return int(g[np.argmin(np.where(a == 1, cost, np.inf))])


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
