"""The external potential W, as a gas on the periodic line feels it.

The force −W′ repeats with the domain. So W is a periodic part plus `tilt` x, and the energy in
that second part follows the gas round the line, like that of a particle at its unwrapped position.
"""

import numpy as np

from kinsim.case.expression import Formula
from kinsim.errors import CaseError
from kinsim.kinetic.schema import Line
from kinsim.numerics.arrays import Array
from kinsim.numerics.derivatives import value_and_slope


class AppliedPotential:
    def __init__(self, potential: Formula | None, line: Line) -> None:
        x, self._dx = line.centres, line.dx
        value, slope = value_and_slope(potential, x)
        left, right = value_and_slope(potential, np.array(line.x, dtype=float))[0].tolist()
        rise = right - left
        if not (usable := np.isfinite(value) & np.isfinite(slope)).all():
            raise CaseError(
                f"external.potential: has no finite value or slope at x = {x[~usable][0]:.6g}; "
                "make it smooth throughout domain.x"
            )
        self.force = -slope
        self.tilt = rise / line.length if np.isfinite(rise) else 0.0
        self._x, self._value, self._periodic = x, value, value - self.tilt * x

    def first_moment(self, density: Array) -> float:
        return float((density * self._x).sum()) * self._dx

    def energy(self, density: Array, first_moment: float) -> float:
        """`first_moment` is ∫xρ dx with x unwrapped."""
        return float((density * self._periodic).sum()) * self._dx + self.tilt * first_moment

    def warnings(self) -> list[str]:
        explained = 2 * self._dx * np.abs(self.force).max() + 1e-12 * np.abs(self._value).max()
        jumps = np.flatnonzero(np.abs(np.diff(self._value)) > explained)
        if not len(jumps):
            return []
        return [
            f"external.potential: jumps near x = {self._x[jumps[0]] + self._dx / 2:.3g}, "
            "and a jump exerts no force; spread it over several cells"
        ]
