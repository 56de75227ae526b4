"""The quiet start: a rank-1 lattice of any number of points in the unit square.

Point i of N is ((i + 1/2) / N, (i g mod N + 1/2) / N). Both coordinates are evenly stratified, and
the lattice sums exp(2 pi i (m s + n u)) exactly unless m + n g is a multiple of N. Such pairs
(m, n) are all long when the continued fraction of g / N has small terms, as for Fibonacci numbers.
"""

import functools

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.numerics.jit import kernel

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


def fill_lattice(s: Array, u: Array, count: int, first: int) -> None:
    """The coordinates of the points from `first` on."""
    g = generator(count)
    _fill(s, u, count, first, g, first * g % count)


@kernel(fastmath=False)
def _fill(s: Array, u: Array, count: int, first: int, g: int, rank: int) -> None:
    for i in range(s.size):
        s[i] = (first + i + 0.5) / count
        u[i] = (rank + 0.5) / count
        rank += g - count * (rank + g >= count)
