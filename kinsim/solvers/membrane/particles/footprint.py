"""How particles and cells see each other: through w_i(q) = ∫ σ1(x − q) dx over cell i.

The source is Σ w_i(q) / dx and the potential φ(q) = Σ potential[i] w_i(q). Both use one table, so
the exchange of energy is exact. Each cell is cut into slots, in which every w_i is a polynomial in
q. Only occupied slots meet the cells, so a further particle costs one polynomial.
"""

import math

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.kinetic.schema import Line
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.membrane.forms import bump_integral

_TERMS = 8


class Footprint:
    def __init__(self, domain: Line, radius: float, count: int) -> None:
        self._domain, parts = domain, _slots_per_cell(domain, radius)
        self._reach = math.ceil(radius / domain.dx)
        self._table = _polynomials(domain, radius, parts, self._reach)
        self._width = domain.dx / parts
        self._seat_of_slot = np.full(domain.cells * parts, -1)
        self._seats, self._offsets = np.empty(count, np.int64), np.empty(count)
        self._slots = np.empty(min(count, domain.cells * parts), np.int64)

    @staticmethod
    def memory_bytes(domain: Line, radius: float) -> int:
        parts, span = _slots_per_cell(domain, radius), 2 * radius / domain.dx + 3
        return int(8 * parts * (_TERMS * 12 * span + (_TERMS + 2) * domain.cells))

    def place(self, position: Array) -> bool:
        """Take these positions for what follows. False if one is not a usable number."""
        arrays = self._seat_of_slot, self._seats, self._offsets, self._slots
        taken = _place(position, self._domain.x[0], self._width, *arrays)
        self._placed = (self._table, self._reach, self._slots[:taken], self._seats, self._offsets)
        return taken > 0

    def source(self, weight: float) -> Array:
        return _deposit(self._domain.cells, weight / self._domain.dx, *self._placed)

    def gather(self, potential: Array, velocity: Array, duration: float) -> float:
        """The sum of φ over the particles. Its force acts on `velocity` for `duration`."""
        return _gather(potential, velocity, 2 * duration / self._width, *self._placed)


def _slots_per_cell(domain: Line, radius: float) -> int:
    """A small bump is as wide as radius², and a large one has edges as thin as 1/radius."""
    return math.ceil(min(domain.dx * 64 / min(radius**2, 1 / radius), 1e9))


def _polynomials(domain: Line, radius: float, parts: int, reach: int) -> Array:
    """Coefficients by (slot of a cell, power of the offset in [−1, 1], cell from −reach on)."""
    offsets = -np.cos(np.pi * np.arange(_TERMS) / (_TERMS - 1))  # with the ends: w is continuous
    q = (np.arange(parts)[:, None] + (offsets + 1) / 2) / parts
    edges = np.arange(-reach, reach + 2)
    weights = np.diff(bump_integral((edges - q[..., None]) * domain.dx, radius))
    if (span := 2 * reach + 1) > domain.cells:  # the particle overlaps its periodic images
        weights = np.pad(weights, ((0, 0), (0, 0), (0, -span % domain.cells)))
        weights = weights.reshape(parts, _TERMS, -1, domain.cells).sum(axis=2)
    return np.ascontiguousarray(np.linalg.solve(np.vander(offsets, increasing=True), weights))


@kernel
def _place(
    position: Array,
    left: float,
    width: float,
    seat_of_slot: Indices,
    seats: Indices,
    offsets: Array,
    slots: Indices,
) -> int:
    """Number the occupied slots, and count them."""
    taken, total = 0, len(seat_of_slot)
    for p in range(len(position)):
        y = (position[p] - left) / width
        if not abs(y) < 2.0**52:
            return 0
        slot = math.floor(y)
        offsets[p] = 2 * (y - slot) - 1
        if not 0 <= slot < total:
            slot %= total
        if seat_of_slot[slot] < 0:
            seat_of_slot[slot], slots[taken] = taken, slot
            taken += 1
        seats[p] = seat_of_slot[slot]
    for seat in range(taken):
        seat_of_slot[slots[seat]] = -1
    return taken


@kernel
def _deposit(
    cells: int, scale: float, table: Array, reach: int, slots: Indices, seats: Indices, y: Array
) -> Array:
    parts, _, span = table.shape
    sums, twice = np.zeros((len(slots), _TERMS)), np.zeros(2 * cells)
    for p in range(len(seats)):
        power = scale
        for k in range(_TERMS):
            sums[seats[p], k] += power
            power *= y[p]
    for seat in range(len(slots)):
        cell, part = divmod(slots[seat], parts)
        window = twice[(cell - reach) % cells :]
        for k in range(_TERMS):
            moment = sums[seat, k]
            for j in range(span):
                window[j] += moment * table[part, k, j]
    for i in range(cells):
        twice[i] += twice[cells + i]
    return twice[:cells]


@kernel
def _gather(
    potential: Array,
    velocity: Array,
    impulse: float,
    table: Array,
    reach: int,
    slots: Indices,
    seats: Indices,
    y: Array,
) -> float:
    (parts, _, span), cells = table.shape, len(potential)
    terms, twice = np.empty((len(slots), _TERMS)), np.empty(2 * cells)
    for i in range(cells):
        twice[i] = twice[cells + i] = potential[i]
    for seat in range(len(slots)):
        cell, part = divmod(slots[seat], parts)
        window = twice[(cell - reach) % cells :]
        for k in range(_TERMS):
            term = 0.0
            for j in range(span):
                term += window[j] * table[part, k, j]
            terms[seat, k] = term
    total = 0.0
    for p in range(len(seats)):
        value = slope = 0.0
        for k in range(_TERMS):
            slope = slope * y[p] + value
            value = value * y[p] + terms[seats[p], _TERMS - 1 - k]
        velocity[p] -= impulse * slope
        total += value
    return total
