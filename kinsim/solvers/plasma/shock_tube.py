"""A case that is two uniform states between walls, with no force: its exact solution.

That is Euler's for a fluid or a colliding gas, and free flight for a gas without collisions.
Only a fluid's open ends let the tube go on for ever: a kinetic gas has a vacuum beyond them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kinsim.numerics.arrays import Array
from kinsim.protocol import Quantity
from kinsim.solvers.plasma.free_flight import FreeFlight
from kinsim.solvers.plasma.moments import conserved, fluid_freedoms, is_isotropic, primitive
from kinsim.solvers.plasma.riemann import Riemann, Side
from kinsim.solvers.plasma.schema import Domain, PlasmaCase
from kinsim.solvers.plasma.species import Species
from kinsim.solvers.plasma.theory import is_driven

EXACT_FIELDS = {
    f"exact_{name}": Quantity(f"{name} of the exact solution: Euler's, or free flight", ("x",))
    for name in ("density", "velocity", "temperature")
}
_ROUNDING = 1e-11
_FEWEST_COLLISIONS = 10
_COULOMB = 0.4 / math.sqrt(
    math.pi
)  # The rate at which a slight anisotropy fades, at Γ = n = T = 1.


@dataclass(frozen=True)
class ShockTube:
    domain: Domain
    interface: float
    flow: Riemann | FreeFlight
    frequency: float  # of collisions
    is_open: tuple[bool, bool] = (False, False)

    def fields(self, t: float) -> dict[str, Array]:
        """`EXACT_FIELDS` at the cell centres."""
        if isinstance(self.flow, FreeFlight):
            return dict(zip(EXACT_FIELDS, self.flow.state(t), strict=True))
        offset = self.domain.centres - self.interface
        speed = offset / t if t > 0 else np.where(offset < 0, -np.inf, np.inf)
        return dict(zip(EXACT_FIELDS, self.flow.sample(speed), strict=True))

    @property
    def holds_until(self) -> float:
        """When the walls first matter to Euler's solution, which ignores them."""
        if isinstance(self.flow, FreeFlight):
            return math.inf
        left, right = self.flow.left, self.flow.right
        moves = [abs(side.velocity) > _ROUNDING * side.temperature**0.5 for side in (left, right)]
        closed = [side for side in (0, 1) if not self.is_open[side]]
        if any(moves[side] for side in closed):
            return 0.0
        if not any(moves) and math.isclose(left.pressure, right.pressure, rel_tol=_ROUNDING):
            return math.inf
        fronts = self.flow.fronts()
        arrivals = (
            (self.domain.x[side] - self.interface) / fronts[side]
            for side in closed
            if (2 * side - 1) * fronts[side] > 0
        )
        return min(arrivals, default=math.inf)

    def warnings(self, end: float) -> list[str]:
        if 0 < self.frequency * end < _FEWEST_COLLISIONS:
            return [
                "collisions.frequency: the exact_* fields and riemann_error are for a fluid, but a "
                f"particle collides only {self.frequency * end:.2g} times; disregard them, raise "
                "the frequency, or set it to 0 for the exact free flight"
            ]
        if (until := self.holds_until) >= end:
            return []
        if until == 0:
            return [
                "initial: the gas moves at a wall, which the exact_* fields ignore, so after t = 0 "
                "they are wrong within the wave from that wall; compare only the middle of the tube"
            ]
        return [
            f"time.end: the exact_* fields hold only until t = {until:.4g}, when a wave reaches a "
            "wall; end by then, or widen domain.x"
        ]


def shock_tube(case: PlasmaCase, species: Species, is_fluid: bool) -> ShockTube | None:
    """The case as a shock tube, if it is one. Its two states may be equal."""
    domain, initial = case.domain, species.initial
    if not domain.walls or case.field.enabled or case.species or is_driven(case) or not initial:
        return None
    if any(case.absorbing) and (not is_fluid or any(own.varies for own in species.inflows)):
        return None
    if case.bends_x or not (is_fluid or is_isotropic(initial, domain.samples())):
        return None
    frequency = math.inf if is_fluid else case.collisions.frequency
    freedoms = fluid_freedoms(case) if is_fluid else domain.velocity_dimensions

    def state(x: Array) -> Array:
        return conserved(initial, x, freedoms)

    margin = _ROUNDING * domain.length
    # The profile's points crowd round every feature of the density.
    x = np.union1d(initial.profile.points(), domain.centres)
    x = x.clip(domain.x[0] + margin, domain.x[1] - margin)
    states = state(x)
    left, right = states[:, 0], states[:, -1]
    is_left, is_right = _same(states, left), _same(states, right)
    interface = sum(domain.x) / 2
    if not is_left.all():
        interface = _last(lambda x: _same(state(x), left), x[0], x[is_left.argmin()])
        beyond = np.append(
            is_right[x > interface + margin], _same(state(np.array([interface + margin])), right)
        )
        if not beyond.all():
            return None
    if frequency == 0:
        return ShockTube(domain, interface, FreeFlight(domain, initial, interface), frequency)
    ends, is_uniform = [left, right], bool(is_left.all())
    for side in sorted({own.side for own in species.inflows}):
        n, drift, variance = np.hstack([own.history for own in species.inflows if own.side == side])
        outside = (n * np.array([n**0, drift, (drift**2 + freedoms * variance) / 2])).sum(axis=1)
        if not _same(outside, ends[side]):  # The jump is at that end, and must be the only one.
            if not is_uniform:
                return None
            ends[side], interface, is_uniform = outside, domain.x[side], False
    a, b = (Side(*primitive(side, freedoms).tolist()) for side in ends)
    if any(side.density and side.temperature <= 0 for side in (a, b)):
        return None
    if case.has_coulomb_collisions:
        frequency *= _COULOMB * min(s.density / s.temperature**1.5 for s in (a, b) if s.density)
    gamma = case.adiabatic_index if is_fluid else domain.adiabatic_index
    return ShockTube(domain, interface, Riemann(a, b, gamma), frequency, case.absorbing)


def _same(states: Array, one: Array) -> NDArray[np.bool_]:
    scale = np.array([one[0], math.sqrt(one[0] * one[2]), one[2]])
    return (np.abs(states.T - one) <= _ROUNDING * scale).all(axis=-1)


def _last(holds: Callable[[Array], NDArray[np.bool_]], low: float, high: float) -> float:
    """Where `holds`, true at `low` and false at `high`, first turns false."""
    for _ in range(14):
        x = np.linspace(low, high, 17)
        first = int(np.append(holds(x[1:-1]), False).argmin()) + 1
        low, high = x[first - 1], x[first]
    return float(high)
