"""Many steps in one compiled call, for cases whose steps need nothing from Python.

Between two sweeps Python takes longer than a small sweep does, and leaves all threads but one idle.
A case that can leap also takes its single steps here, so where the leaps end changes no bit.
"""

import math
from collections.abc import Sequence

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


def can_leap(case: PlasmaCase, electrostatics: Electrostatics) -> bool:
    is_convolved = isinstance(electrostatics.poisson, PeriodicPoisson)
    is_convolved &= electrostatics.is_plain and case.domain.cells <= MOST_CONVOLVED
    return is_convolved and not (case.collisions.frequency or case.external.field)


class Leap:
    """Takes over the gases and the field as they are, and from then on changes them in place.

    After `take`, `sums` has the `kicked_sums` by step and gas, and `squares` the sums of E².
    """

    def __init__(self, case: PlasmaCase, gases: Sequence[Gas], field: Electrostatics) -> None:
        assert isinstance(field.poisson, PeriodicPoisson)
        self._gases, self._field, self._sweeps = gases, field, 0
        stages, owed = (FOURTH_ORDER, 0.0) if case.time.order == 4 else (SECOND_ORDER, 0.5)
        self._tracks, self._stages = tuple(gas.f.track(stages) for gas in gases), len(stages)
        kicks = np.array([stage.kick * case.time.dt for stage in stages])
        charges = np.array([(gas.species.charge, gas.ratio) for gas in gases], float)
        field.charge = field.charge.copy()  # It may be a gas's own density.
        arrays = charges, kicks, field.poisson.response, field.field, field.charge
        self._given = self._tracks, *arrays, owed * case.time.dt
        cells = len(stages) * case.domain.cells * sum(gas.space.grid.v_cells for gas in gases)
        most = min(max(_MOST_CELLS // cells, 1), _MOST_STEPS)
        self.sums, self.squares = np.empty((most, len(gases), 3)), np.empty(most)

    def take(self, step: int, most: int) -> tuple[int, bool]:
        """Gives the steps taken, and whether the accelerations were finite.

        It stops after a step whose sums are not.
        """
        count, done, goes_on = min(most, len(self.squares)), 0, True
        while goes_on and done < count:
            stop = count
            for gas in self._gases:
                stop = min(stop, done + gas.watch.steps_to_look(step + done))
            given = *self._given, self._sweeps, done, stop, self.sums, self.squares
            done, is_finite, goes_on = _steps(*given)
            for gas, track in zip(self._gases, self._tracks, strict=True):
                gas.f.follow(track, self._sweeps + done * self._stages)
                gas.watch.look(step + done)
        self._sweeps += done * self._stages
        self._field.norm = math.sqrt(self.squares.item(done - 1) * self._field.poisson.dx)
        return done, is_finite


@kernel(fastmath=False)
def _steps(
    tracks: tuple[Track, ...],
    charges: Array,
    kicks: Array,
    response: Array,
    field: Array,
    charge: Array,
    owed: float,
    earlier_sweeps: int,
    start: int,
    stop: int,
    sums: Array,
    squares: Array,
) -> tuple[int, bool, bool]:
    """Gives the step reached, and whether the accelerations, and the last sums, were finite."""
    acceleration, is_finite, cells = np.empty(len(field)), True, range(len(field))
    for step in range(start, stop):
        for stage in range(len(kicks)):
            for i in cells:
                charge[i] = 0.0
            for index in range(len(tracks)):
                track, sweeps = tracks[index], earlier_sweeps + step * len(kicks) + stage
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
    return stop, True, True
