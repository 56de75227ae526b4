"""Many steps in one compiled call, for cases whose steps need nothing from Python.

Between two sweeps Python takes longer than a small sweep does, and leaves all threads but one idle.
A case that can leap also takes its single steps here, so where the leaps end changes no bit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.kinetic.phase_grid.splitting import FOURTH_ORDER, SECOND_ORDER
from kinsim.kinetic.phase_grid.track import OWED, Track, kicked_sums, take_stage
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.electrostatics import Electrostatics
from kinsim.solvers.plasma.field import MOST_CONVOLVED, PeriodicPoisson, convolve
from kinsim.solvers.plasma.grid.gas import Gas
from kinsim.solvers.plasma.schema import PlasmaCase

# In one leap. Either takes about a twentieth of a second, for which a signal must wait.
_MOST_CELLS, _MOST_STEPS = 2**25, 2048


class Leapt(NamedTuple):
    """By step: `kicked_sums` for each gas, and the norm of the field."""

    sums: Array
    norms: Array
    is_finite: bool  # whether every acceleration was


def can_leap(case: PlasmaCase, electrostatics: Electrostatics) -> bool:
    is_convolved = isinstance(electrostatics.poisson, PeriodicPoisson)
    is_convolved &= electrostatics.is_plain and case.domain.cells <= MOST_CONVOLVED
    return is_convolved and not (case.collisions.frequency or case.external.field)


class Leap:
    def __init__(self, case: PlasmaCase, gases: Sequence[Gas], field: Electrostatics) -> None:
        assert isinstance(field.poisson, PeriodicPoisson)
        self._gases, self._field, self._poisson = gases, field, field.poisson
        self._stages = FOURTH_ORDER if case.time.order == 4 else SECOND_ORDER
        self._kicks = np.array([stage.kick * case.time.dt for stage in self._stages])
        self._owed = 0.0 if case.time.order == 4 else case.time.dt / 2
        self._charges = np.array([(gas.species.charge, gas.ratio) for gas in gases], float)
        rows = sum(gas.space.grid.v_cells for gas in gases)
        self._most = max(_MOST_CELLS // (len(self._stages) * rows * case.domain.cells), 1)

    def take(self, step: int, most: int) -> Leapt:
        """So many steps at most. It stops after one whose sums are not finite."""
        count, done, is_finite = min(most, self._most, _MOST_STEPS), 0, True
        sums, squares = np.empty((count, len(self._gases), 3)), np.empty(count)
        field, charge = self._field.field.copy(), np.empty(self._poisson.cells)
        given = self._charges, self._kicks, self._owed, self._poisson.response, field, charge
        while done < count:
            unwatched = min(gas.watch.steps_to_look(step + done) for gas in self._gases)
            part = slice(done, done + unwatched)
            tracks = tuple([gas.f.track(self._stages) for gas in self._gases])
            taken, is_finite, goes_on = _steps(tracks, *given, sums[part], squares[part])
            done += taken
            for gas, track in zip(self._gases, tracks, strict=True):
                gas.f.follow(track, taken * len(self._stages))
                gas.watch.look(step + done)
            if not goes_on:
                break
        norms = np.sqrt(squares[:done] * self._poisson.dx)
        self._field.field, self._field.charge, self._field.norm = field, charge, norms.item(-1)
        return Leapt(sums[:done], norms, is_finite)


@kernel(fastmath=False)
def _steps(
    tracks: tuple[Track, ...],
    charges: Array,
    kicks: Array,
    owed: float,
    response: Array,
    field: Array,
    charge: Array,
    sums: Array,
    squares: Array,
) -> tuple[int, bool, bool]:
    """Gives the steps taken, and whether the accelerations were finite, and the last sums."""
    acceleration, is_finite, cells = np.empty(len(field)), True, range(len(field))
    for step in range(len(squares)):
        for stage in range(len(kicks)):
            for i in cells:
                charge[i] = 0.0
            for index in range(len(tracks)):
                track, sweeps = tracks[index], step * len(kicks) + stage
                for i in cells:
                    acceleration[i] = charges[index, 1] * field[i]
                is_finite &= take_stage(track, sweeps, stage, kicks[stage], acceleration)
                track.numbers[OWED] = owed
                for i in cells:
                    charge[i] += charges[index, 0] * track.density[i]
            found, squares[step] = convolve(response, charge)
            for i in cells:
                field[i] = found[i]
        size = squares[step]
        for index in range(len(tracks)):
            track, own = tracks[index], sums[step, index]
            for i in cells:
                acceleration[i] = charges[index, 1] * field[i]
            own[0], own[1], own[2] = kicked_sums(track.sums, acceleration, owed / track.dv)
            size += own[0] + own[1] + own[2]
        if not (is_finite and abs(size) < math.inf):
            return step + 1, is_finite, False
    return len(squares), True, True
