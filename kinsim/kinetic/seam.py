"""Whether the initial state and the applied force join up where a periodic domain's ends meet."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from kinsim.case.expression import Formula
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.schema import Line
from kinsim.numerics.aliasing import irregular
from kinsim.numerics.arrays import Array
from kinsim.numerics.derivatives import value_and_slope

# The applied acceleration at x and t, which broadcast.
Force = Callable[[Array, Array], Array]

_TOLERATED_JUMP = 0.02  # Of a profile's range. A wave is then within about 1% of fitting.
_TOLERATED_GAS = 0.01  # At the ends, of the largest density.
_STEPS_APART = 8
_INNER = slice(3, -3, 3)  # Of the line's samples, at which other checks take the moments too.


def force_of_field(field: Formula | None) -> Force | None:
    if field is None:
        return None
    return lambda x, t: np.broadcast_to(field(x=x, t=t), np.broadcast(x, t).shape)


def force_of_potential(potential: Formula | None) -> Force | None:
    if potential is None:
        return None
    return lambda x, t: np.broadcast_to(-value_and_slope(potential, x)[1], np.broadcast(x, t).shape)


class Seam:
    """A force that misfits, as a trap's does, is in doubt only once the gas reaches the ends.

    `key` names the force in the case. Between `walls` there is no seam, and so no doubt.
    """

    def __init__(
        self,
        initial: InitialState,
        line: Line,
        force: Force | None,
        key: str,
        end: float,
        walls: bool = False,
    ) -> None:
        self._initial, self._key, self._reached = initial, key, 0.0
        self._walls = walls
        # Each end is also approached closely, for the slope there. A case may switch right on it.
        self._ends = line.x[0] + line.length * np.array([1e-9, 1e-5, 1 - 1e-5, 1 - 1e-9])
        self._samples = line.samples()
        self._x = self._joined(np.asarray)
        self._force_flaw = None
        if force is not None and not walls:
            with np.errstate(all="ignore"):
                self._force_flaw = _flaw(force(self._x, irregular(0, end, 64)[:, None]), self._x)

    def look(self, step: int, density: Array) -> None:
        if self._force_flaw and step % _STEPS_APART == 0:
            self._reached = max(self._reached, _at_ends(density))

    def state(self) -> dict[str, Array]:
        return {"gas_at_ends": np.array([self._reached])} if self._force_flaw else {}

    def restore(self, state: Mapping[str, Array]) -> None:
        self._reached = float(state.get("gas_at_ends", [0.0])[0])

    def warnings(self) -> list[str]:
        if self._walls:
            return []
        (flaw, at_ends), found = self._at_start, []
        if flaw:
            found.append(
                f"domain.x: the initial state {flaw} where the ends of the periodic domain meet, "
                "which starts other waves than those written; make the length a whole number of "
                "wavelengths, or wide enough for the profile to level off"
            )
        if self._force_flaw and max(at_ends, self._reached) > _TOLERATED_GAS:
            found.append(
                f"{self._key}: its force {self._force_flaw} where the ends of the periodic domain "
                "meet, and the gas reaches them; make domain.x a whole number of wavelengths, or "
                "wide enough to hold the gas"
            )
        return found

    def _joined(self, function: Callable[[Array], Array]) -> Array:
        ends, inner = function(self._ends), function(self._samples)[..., _INNER]
        return np.concatenate([ends[..., :2], inner, ends[..., 2:]], axis=-1)

    @cached_property
    def _at_start(self) -> tuple[str | None, float]:
        """The flaw of the moments or else of f itself, and the gas at the ends."""
        x, initial = self._x, self._initial
        v = irregular(*initial.velocity_range(1e-3), 32)
        density, drift, temperature = self._joined(lambda at: np.array(initial.moments(at)))
        speed = np.sqrt((temperature + drift**2).max()) or 1.0
        moments = density * np.array([np.ones(x.size), drift / speed, temperature / speed**2])
        with np.errstate(divide="ignore", invalid="ignore"):  # a cold entry has no finite f
            flaw = _flaw(moments, x) or _flaw(initial.distribution(x, v[:, None]), x)
        return flaw, _at_ends(density)


def _at_ends(density: Array) -> float:
    return float(max(density[0], density[-1]) / (density.max() or 1))


def _flaw(rows: Array, x: Array) -> str | None:
    """How profiles by (row, x) fail to join, if they do."""
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not rows.size or np.ptp(rows, axis=1).max() <= 1e-11 * np.abs(rows).max():
        return None
    ranges = np.ptp(rows, axis=1)
    if (jumps := np.abs(rows[:, -1] - rows[:, 0])).max() > _TOLERATED_JUMP * ranges.max():
        return None if _has_step(rows[jumps.argmax()]) else "jumps"
    slopes = np.diff(rows) / np.diff(x)
    kinks = np.abs(slopes[:, -1] - slopes[:, 0])
    # The second bound spares a ramp's rounding, and the faint tails of a wide profile.
    least = max(np.ptp(slopes, axis=1).max(), ranges.max() / (x[-1] - x[0]))
    if kinks.max() > 2 * _TOLERATED_JUMP * least and not _has_step(slopes[kinks.argmax()]):
        return "has a kink"
    return None


def _has_step(profile: Array) -> bool:
    """Whether a step within the domain leads from one end's value to the other's, as in a tube."""
    jump = abs(profile[-1] - profile[0])
    changes = np.abs(np.diff(profile))
    beside = np.maximum(np.roll(changes, 2), np.roll(changes, -2))
    if ((changes > jump / 4) & (changes > 4 * beside)).any():
        return True
    stretch = len(profile) // 20
    steepest = np.abs(profile[stretch:] - profile[:-stretch]).max()
    at_ends = max(np.ptp(profile[: stretch + 1]), np.ptp(profile[-stretch - 1 :]))
    return bool(steepest > 0.12 * jump and at_ends < 0.1 * min(steepest, jump))
