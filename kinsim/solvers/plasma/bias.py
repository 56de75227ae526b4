"""The given potential of a wall, in time."""

import math

import numpy as np

from kinsim.case.expression import Formula
from kinsim.case.tables import Time
from kinsim.errors import RunError

_BATCH = 128  # Steps that are found together, which spreads the cost of a formula.
_LOOKS = 2048


class Bias:
    """Raises CaseError if it finds a time of the run at which the formula is not finite."""

    def __init__(self, formula: Formula, time: Time) -> None:
        self._formula, self._time = formula, time
        values = formula.finite(t=np.linspace(0, time.end, min(time.steps, _LOOKS) + 1))
        self._steady = None if formula.uses("t") else float(values[0])
        self._at_steps: dict[float, float] = {}

    def at(self, t: float) -> float:
        if self._steady is not None:
            return self._steady
        if t not in self._at_steps and t == self._time.at(step := round(t / self._time.dt)):
            times = [self._time.at(step - step % _BATCH + k) for k in range(_BATCH)]
            self._at_steps = dict(zip(times, self._formula(t=times).tolist(), strict=True))
        value = self._at_steps[t] if t in self._at_steps else float(self._formula(t=t))
        if not math.isfinite(value):
            raise RunError(f"{self._formula.key}: is not finite at t = {t:g}; keep it finite")
        return value
