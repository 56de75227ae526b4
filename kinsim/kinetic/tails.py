"""What a range of velocities cuts off the initial distribution.

The solvers scale up what is left, so the density stays as written and a plasma stays neutral.
"""

import math

import numpy as np

from kinsim.errors import CaseError
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.initial_entries import resolve_in_v

TOLERATED_CUT = 1e-5  # Of the mass. A Maxwellian has that much beyond 4.4 thermal speeds.
_TOLERATED_ENERGY = 1e-2
_ADVISED_HEAVY_CUT = 1e-2
_SAMPLES = 512


def shares_beyond(initial: InitialState, low: float, high: float) -> tuple[float, float]:
    """The shares of the mass and of the kinetic energy that lie outside these velocities."""
    start, end = initial.interval
    x = start + (end - start) * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    beyond, total = np.zeros(2), np.zeros(2)
    for gas in initial.maxwellians:
        n, drift, temperature = gas.moments(x)
        speed, square = np.sqrt(temperature), drift**2 + temperature
        z = np.array([drift - low, high - drift]) / speed
        mass = np.vectorize(math.erfc)(z / math.sqrt(2)) / 2
        height = np.exp(-(z.clip(-40, 40) ** 2) / 2) / math.sqrt(2 * math.pi)
        energy = square * mass + speed * height * np.array([-low - drift, high + drift])
        beyond += (n * mass).sum(), (n * energy).sum()
        total += n.sum(), (n * square).sum()
    for part in initial.generals:
        edges = np.union1d(part.edges(x), np.clip([low, high], *part.edges(x)[[0, -1]]))
        pieces = resolve_in_v(part.distribution, x[4::8], edges, "initial")
        outside = ((pieces.centre < low) | (pieces.centre > high))[:, None]
        for moment, factor in enumerate((np.ones(1), pieces.points() ** 2)):
            beyond[moment] += 8 * pieces.integrals(factor * outside).sum()
            total[moment] += 8 * pieces.integrals(factor).sum()
    mass_share, energy_share = (beyond / np.where(total > 0, total, 1.0)).tolist()
    return mass_share, energy_share


def require_most_kept(initial: InitialState, v_max: float) -> None:
    if (shares := shares_beyond(initial, -v_max, v_max))[0] > 0.5:
        raise CaseError(_message(initial, v_max, *shares))


def cut_warnings(initial: InitialState, v_max: float | None) -> list[str]:
    """Without `v_max`, for the velocities that a heavy gas keeps."""
    mass, energy = shares_beyond(initial, *((-v_max, v_max) if v_max else initial.kept))
    if mass <= TOLERATED_CUT and energy <= _TOLERATED_ENERGY and not initial.is_heavy:
        return []
    return [_message(initial, v_max, mass, energy)]


def _message(initial: InitialState, v_max: float | None, mass: float, energy: float) -> str:
    limit = f"{v_max:g}" if v_max else "is not given, and the range {:.3g} to {:.3g}"
    cause = f"{limit.format(*initial.kept)} cuts off {_percent(mass)} of the initial mass"
    if not initial.is_heavy:
        needed = max(map(abs, initial.velocity_range()))
        return (
            f"grid.v_max: {cause} and {_percent(energy)} of its energy; take at least {needed:.3g}"
        )
    # No v_max ends this warning. Under that key, the audit would wait for one that does.
    key, fix = "initial: grid.v_max", "check that your answer stays the same with a larger v_max"
    if mass > _ADVISED_HEAVY_CUT:
        heavy = (
            part.marginal.limits(_ADVISED_HEAVY_CUT / 2) for part in initial.generals if part.heavy
        )
        needed = max(abs(speed) for limits in heavy for speed in limits)
        if needed > (v_max or math.inf):
            key = "grid.v_max:"
            fix = f"take at least {needed:.3g} to keep {_percent(1 - _ADVISED_HEAVY_CUT)}"
    return (
        f"{key} {cause} and tails of infinite energy, so the energy and temperature depend on the "
        f"range, and the rest is scaled up to keep the density; {fix}"
    )


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"
