"""An `[[inflow]]` entry: a Maxwellian outside a wall, of which the inward half enters."""

import math
from typing import Any

import numpy as np

from kinsim.case.tables import Time
from kinsim.case.values import require_moderate
from kinsim.errors import CaseError, RunError
from kinsim.kinetic.components import across
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.schema import SIDES, InflowEntry

_KEYS = ("density", "drift", "temperature")
_LOOKS = 2048


class Inflow:
    """`side` is 0 at the left wall and 1 at the right, and `inward` the sign of what enters.

    `history` has the density, drift and variance of v at the `times` of the run, for checks.
    """

    def __init__(self, entry: InflowEntry, key: str, mass: float, time: Time, cold: bool) -> None:
        self.key, self._mass, self._cold = key, mass, cold
        self.side = SIDES.index(entry.wall)
        self.inward = 1 - 2 * self.side
        self._formulas = [getattr(entry, name) for name in _KEYS]
        self._across = across(entry.drift), across(entry.temperature)
        formulas = [*self._formulas, *self._across[0], *self._across[1]]
        self.varies = any(formula.uses("t") for formula in formulas)
        self.times = np.linspace(0, time.end, min(2 * time.steps, _LOOKS) + 1 if self.varies else 1)
        self.history = self._moments(self.times, CaseError)
        if any(self._across) and not cold:
            raise CaseError(
                f"{key}: only particles enter with lists for x, y and z; give one drift and one "
                "temperature, or use plasma-particles"
            )
        drifts, variances = self.across(self.times, CaseError)
        require_moderate(np.abs([self.history[1], *drifts]) + 1, f"{key}.drift")
        for variance in (self.history[2], *variances):
            require_moderate(variance * mass, f"{key}.temperature")

    def at(self, t: float) -> tuple[float, float, float]:
        """The density, the drift along x, and the variance of v."""
        moments = self.over(np.array([t])) if self.varies else self.history
        density, drift, variance = moments[:, 0].tolist()
        return density, drift, variance

    def over(self, times: Array) -> Array:
        """The same by (moment, time)."""
        return self._moments(times, RunError)

    def across(self, t: Array, error: type[Exception] = RunError) -> Array:
        """The drift and the variance, each along y and z, at these times."""
        laws = np.multiply.outer([[0, 0], [1, 1]], self._formulas[2](t=t))
        for name, formulas, rows in zip(_KEYS[1:], self._across, laws, strict=True):
            for axis, formula in enumerate(formulas):
                rows[axis] = values = formula(t=t)
                good, rule = (True, "finite") if name == "drift" else (values >= 0, "zero or above")
                _require(f"{self.key}.{name}.{axis + 1}", t, values, good, rule, error)
        laws[1] /= self._mass
        return laws

    def flux(self, t: float) -> float:
        """The number that enters in unit time."""
        density, drift, variance = self.at(t)
        return density * mean_inward_speed(self.inward * drift, variance)

    def _moments(self, t: Array, error: type[Exception]) -> Array:
        density, drift, temperature = (formula(t=t) for formula in self._formulas)
        cold = "; only plasma-particles takes a cold inflow" * bool((temperature == 0).any())
        rules = [
            (density, density >= 0, "zero or above"),
            (drift, True, "finite"),
            (temperature, temperature >= 0, "zero or above")
            if self._cold
            else (temperature, temperature > 0, "above zero" + cold),
        ]
        for name, (values, good, rule) in zip(_KEYS, rules, strict=True):
            _require(f"{self.key}.{name}", t, values, good, rule, error)
        return np.array([density, drift, temperature / self._mass])


def _require(
    key: str, t: Array, values: Array, good: Any, rule: str, error: type[Exception]
) -> None:
    if (bad := np.flatnonzero(~(np.isfinite(values) & good))).size:
        raise error(f"{key}: is {values[bad[0]]:.6g} at t = {t[bad[0]]:.6g}; make it {rule}")


def mean_inward_speed(drift: float, variance: float) -> float:
    """The integral of v f over v > 0, for a Maxwellian of density 1."""
    if variance == 0:
        return max(drift, 0.0)
    s = drift / math.sqrt(2 * variance)
    return max(
        math.sqrt(variance / (2 * math.pi)) * math.exp(-s * s) + drift * math.erfc(-s) / 2, 0
    )
