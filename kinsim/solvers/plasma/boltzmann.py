"""Poisson's equation with species whose density follows the potential, by Newton's method:

    −φ_xx = source + Σ q n₀ exp(−q (φ + applied) / T)

A periodic box takes Numerov's fourth-order differences, and its neutrality fixes the constant in φ.
Between walls the differences are those of `WallPoisson`, and the walls' potentials are unknowns.
A floating wall that absorbs collects the thermal flux n √(T / 2πm), by a backward Euler step.
"""

import math
from collections.abc import Sequence

import numpy as np

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.errors import RunError
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.applied import AppliedField
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import BoltzmannSpecies

_MOST_ITERATIONS = 400
_SETTLED = 1e-7  # The last change of an exponent. Its square is then the error.


class Boltzmann:
    """`potential` and `densities` are at the left wall, the cell centres and the right wall."""

    def __init__(self, case: PlasmaCase, species: Sequence[BoltzmannSpecies]) -> None:
        self.species, self._domain = species, case.domain
        self._table = np.array([(s.charge, s.density, s.temperature) for s in species]).T.copy()
        self.speeds = np.sqrt([s.temperature / (2 * math.pi * s.mass) for s in species])
        self.potential = np.zeros(case.domain.cells + 2)
        self._floats = np.array([wall.floats for wall in case.wall.both])
        self.collects = self._floats & np.array(case.absorbing)
        field = case.external.field
        self._applied = field and AppliedField(field, case.domain.centres, self._integrated)

    def solve(self, source: Array, t: float, walls: Sequence[float], elapsed: float) -> None:
        """`walls` has the potential of each, or if it floats its charge `elapsed` ago."""
        rows = np.array([self._floats, walls, elapsed * self.collects])
        given = source, self._applied_at(t), self._table, self.speeds, self._domain.dx, rows
        if not _newton(self.potential, *given, not self._domain.walls):
            raise RunError(
                "the potential of the Boltzmann species does not settle; take a shorter "
                "time.step or more domain.cells, or wall potentials nearer to the plasma's"
            )
        self.follow(t)

    def follow(self, t: float) -> None:
        """Set `densities`, and their `charge` at the centres, from the potential."""
        self.densities, self.charge = _densities(self.potential, self._applied_at(t), self._table)

    def free_energy(self) -> float:
        """∫ T (n log(n/n₀) − n + n₀) dx: the work that it took to arrange them so."""
        _, uniform, temperature = self._table[:, :, None]
        ratio = np.maximum(self.densities[:, 1:-1] / uniform, 1e-300)
        local = temperature * uniform * (ratio * np.log(ratio) - (ratio - 1))
        return float(local.sum()) * self._domain.dx

    def _applied_at(self, t: float) -> Array:
        return self._applied.at(t) if self._applied else np.zeros(self.potential.size)

    def _integrated(self, field: Array) -> Array:
        """Zero at the left wall. In a periodic box the mean force only drives a current."""
        periodic = not self._domain.walls
        edges = np.append(0, -np.cumsum(field - periodic * field.mean()) * self._domain.dx)
        values = np.concatenate([edges[:1], (edges[1:] + edges[:-1]) / 2, edges[-1:]])
        return values - periodic * values[1:-1].mean()


@kernel
def _densities(potential: Array, applied: Array, table: Array) -> tuple[Array, Array]:
    densities, charge = np.empty((table.shape[1], potential.size)), np.zeros(potential.size)
    for s in range(table.shape[1]):
        for i in range(potential.size):
            exponent = -table[0, s] * (potential[i] + applied[i]) / table[2, s]
            densities[s, i] = table[1, s] * math.exp(exponent)
            charge[i] += table[0, s] * densities[s, i]
    return densities, charge[1:-1]


@kernel
def _newton(
    phi: Array,
    source: Array,
    applied: Array,
    table: Array,
    speeds: Array,
    dx: float,
    walls: Array,
    periodic: bool,
) -> bool:
    last = phi.size - 1
    # By rows: the three diagonals, the residual, the charge, and minus its derivative.
    work = np.empty((6, phi.size))
    for _ in range(_MOST_ITERATIONS):
        densities, charge = _densities(phi, applied, table)
        for i in range(1, last):
            work[4, i], work[5, i] = source[i - 1] + charge[i - 1], 0.0
            for s in range(table.shape[1]):
                work[5, i] += table[0, s] ** 2 / table[2, s] * densities[s, i]
        _assemble(work, phi, dx, periodic)
        if periodic:
            _solve_cyclic(work, 1, last)
        else:
            for side in range(2):
                i, inner = side * last, 1 + side * (last - 2)
                residual, slope, link = walls[1, side] - phi[i], 1.0, 0.0
                if walls[0, side]:
                    residual = walls[1, side] - 2 / dx * (phi[i] - phi[inner])
                    slope, link = 2 / dx, -2 / dx
                    for s in range(table.shape[1]):
                        gained = walls[2, side] * table[0, s] * speeds[s] * densities[s, i]
                        residual += gained
                        slope += gained * table[0, s] / table[2, s]
                work[0, i], work[1, i], work[2, i], work[3, i] = link, slope, link, residual
            _eliminate(work, 0, last + 1, 4)
        first = int(periodic)
        if _update(phi, work[3], applied, table, first, last + 1 - first):
            return True
    return False


@inner_kernel
def _assemble(work: Array, phi: Array, dx: float, periodic: bool) -> None:
    last, share = phi.size - 1, dx * dx / 12 if periodic else 0.0
    for i in range(1, last):
        work[1, i] = (dx * dx - 2 * share) * work[5, i]
        work[3, i] = (dx * dx - 2 * share) * work[4, i]
        for row in (0, 2):
            j, link = i + row - 1, 1.0
            if periodic:
                j = (j - 1) % (last - 1) + 1
            elif j == 0 or j == last:  # half a cell away
                link = 2.0
            work[row, i] = share * work[5, j] - link if periodic else -link
            work[1, i] += link
            work[3, i] += link * (phi[j] - phi[i]) + (share * work[4, j] if periodic else 0.0)


@inner_kernel
def _eliminate(work: Array, start: int, stop: int, rows: int) -> None:
    """Solve the tridiagonal system of rows 0 to 2 for the right sides in rows 3 to `rows` − 1."""
    for i in range(start + 1, stop):
        factor = work[0, i] / work[1, i - 1]
        work[1, i] -= factor * work[2, i - 1]
        for row in range(3, rows):
            work[row, i] -= factor * work[row, i - 1]
    for row in range(3, rows):
        work[row, stop - 1] /= work[1, stop - 1]
        for i in range(stop - 2, start - 1, -1):
            work[row, i] = (work[row, i] - work[2, i] * work[row, i + 1]) / work[1, i]


@inner_kernel
def _solve_cyclic(work: Array, start: int, stop: int) -> None:
    """Solve for all but the last unknown in terms of it, and then for that one."""
    end = stop - 1
    if end == start:
        work[3, end] /= work[0, end] + work[1, end] + work[2, end]
        return
    for i in range(start, end):
        work[4, i] = work[0, i] * (i == start) + work[2, i] * (i == end - 1)
    _eliminate(work, start, end, 5)
    known = work[3, end] - work[0, end] * work[3, end - 1] - work[2, end] * work[3, start]
    slope = work[1, end] - work[0, end] * work[4, end - 1] - work[2, end] * work[4, start]
    work[3, end] = known / slope
    for i in range(start, end):
        work[3, i] -= work[4, i] * work[3, end]


@inner_kernel
def _update(phi: Array, step: Array, applied: Array, table: Array, start: int, stop: int) -> bool:
    """A step far up an exponential is cut to its logarithm. Returns whether φ has settled."""
    settled = True
    for i in range(start, stop):
        change, here = step[i], phi[i] + applied[i]
        for s in range(table.shape[1]):
            rate = -table[0, s] / table[2, s]
            below = min(rate * here, 0.0)
            settled &= abs(rate * step[i]) < _SETTLED * (1 + abs(rate * here))
            rise = below + rate * step[i]
            if rise > 1:
                cut = (1 + math.log(rise) - below) / rate
                change = cut if abs(cut) < abs(change) else change
        phi[i] += change
    return settled
