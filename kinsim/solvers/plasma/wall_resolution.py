"""Whether the step and the cells resolve what the walls do: their potentials, and the inflow."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from kinsim.case.expression import Formula
from kinsim.kinetic.components import across
from kinsim.numerics.aliasing import TOLERATED_SHARE, hidden_share, irregular, points_in_cells
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.crowd import census, screening, stiffness
from kinsim.solvers.plasma.datasets import keeps_balances
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import BoltzmannSpecies, Species

_MOST_CELLS = 4  # that a step may cross without a doubt
_STEPS_IN_GAP, _STEPS_IN_SHEATH = 20, 4


def wall_warnings(
    case: PlasmaCase, species: Sequence[Species], followers: Sequence[BoltzmannSpecies]
) -> list[str]:
    if not keeps_balances(case):
        return []
    found = list(schedule_warnings(case, case.time.dt))
    if case.field.enabled:
        found += sheath_warnings(case, followers) + _flight_warnings(case, species, followers)
    return found


def schedule_warnings(case: PlasmaCase, dt: float) -> Iterator[str]:
    """`dt` is the time between two looks at the walls. A single jump draws no warning."""
    formulas = [wall.potential for wall in case.wall.both]
    for own in case.inflow:
        formulas += [own.density, own.drift, own.temperature]
        formulas += [*across(own.drift), *across(own.temperature)]
    steps = max(1, round(case.time.end / dt))
    for formula in formulas:
        if isinstance(formula, Formula) and formula.uses("t") and _is_hidden(formula, dt, steps):
            yield (
                f"time.step: {formula.key} varies within a step of {dt:.3g}, and may pass for a "
                "slower or a steady one; give its shortest period at least 10 steps"
            )


def sheath_warnings(case: PlasmaCase, followers: Sequence[BoltzmannSpecies]) -> list[str]:
    """The Debye length of Boltzmann species matters only here."""
    if not (followers and keeps_balances(case)):
        return []
    if case.domain.dx <= (debye := screening(followers) ** -0.5):
        return []
    return [
        f"domain.cells: cells of width {case.domain.dx:.3g} are wider than the Debye length "
        f"{debye:.3g}, and do not resolve a sheath at the walls; take at least "
        f"{math.ceil(case.domain.length / debye)} cells"
    ]


def _is_hidden(formula: Formula, dt: float, steps: int) -> bool:
    """A fast wave counts beside the formula's variation, whatever constant it rides on."""
    with np.errstate(all="ignore"):
        values = formula(t=points_in_cells(0, dt, steps))
        typical = np.median(values.var(axis=1))
        rides = typical > TOLERATED_SHARE * values.var() > 1e-8 * np.square(values).mean()
    return bool(rides) or hidden_share(lambda t: formula(t=t), 0, dt, steps) > TOLERATED_SHARE


def _flight_warnings(
    case: PlasmaCase, species: Sequence[Species], followers: Sequence[BoltzmannSpecies]
) -> list[str]:
    """A step must not take a particle through much of the gap, or of a sheath that it falls in."""
    domain, voltage, limits = case.domain, gap_voltage(case), [(math.inf, 0.0, "")]
    charged = [own for own in species if own.charge]
    is_plasma = followers or len({own.charge > 0 for own in charged}) > 1
    for own in charged:
        density, drift, variance = census(case, own)
        # Light particles in a plasma are held back by its sheaths, and gain nothing in them.
        falls = not is_plasma or own.mass == max(other.mass for other in charged)
        push = own.charge / own.mass * voltage
        gains = np.full(density.size, 2 * falls * np.abs(push).max())
        gains[-2:] = 2 * max(push.max(), 0), 2 * max(-push.min(), 0)
        speed = math.sqrt((drift**2 + variance + gains)[density > 0].max(initial=0))
        if speed > 0:
            flight = domain.length / speed / _STEPS_IN_GAP
            if gains[density > 0].any():  # It falls through a sheath in about 1 / ω.
                flight = min(flight, (stiffness(own) * density.max()) ** -0.5 / _STEPS_IN_SHEATH)
            who = f"species.{own.name}" if own.name else "the plasma"
            limits.append((max(flight, _MOST_CELLS * domain.dx / speed), speed, who))
    longest, speed, who = min(limits)
    if case.time.dt <= longest:
        return []
    return [
        f"time.step: {who} reaches a speed of about {speed:.3g} between the walls, and so crosses "
        f"{speed * case.time.dt / domain.dx:.0f} cells in a step; take a step below {longest:.2g}"
    ]


def gap_voltage(case: PlasmaCase) -> Array:
    """The left wall's potential less the right one's, in time. A floating wall holds none off."""
    left, right = (wall.potential for wall in case.wall.both)
    if not (isinstance(left, Formula) and isinstance(right, Formula)):
        return np.zeros(1)
    t = irregular(0, case.time.end, 512)
    return np.asarray(np.nan_to_num(left(t=t) - right(t=t), posinf=0, neginf=0))
