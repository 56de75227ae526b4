"""The friction law of a lone particle of weight w, for n = 3. With Σ = σ1⋆σ1 the drag is

    F(v) = −g w ∫ p(t) Σ′(vt) dt = (g w / (v c)) ∫ A(y) (Σ(vy/c) − Σ(0)) dy,

by parts, with p and A as in `memory`. It rises as γv, peaks, and falls again. A constant force
below the peak is balanced at a stable terminal velocity on the rising side.
"""

import functools

import numpy as np

from kinsim.numerics.aliasing import irregular
from kinsim.numerics.derivatives import value_and_slope
from kinsim.solvers.membrane.forms import bump, bump_slope
from kinsim.solvers.membrane.memory import extent, support_rule, unit_memory_rule
from kinsim.solvers.membrane.schema import Membrane, MembraneCase


class FrictionLaw:
    """For c = g = w = 1. In general the drag at speed v is (g w / c²) `drag(v / c)`."""

    def __init__(self, particle_radius: float, source_radius: float) -> None:
        from scipy.optimize import minimize_scalar

        self._radii = particle_radius, source_radius
        self._x, self._weights = support_rule(particle_radius)
        r, weights = support_rule(source_radius)
        source = 2 * np.pi * weights @ (r**2 * bump(r, source_radius))
        steepness = self._weights @ bump_slope(self._x, particle_radius) ** 2
        self.slope = float(steepness * source**2 / (4 * np.pi))
        self._y, self._memory = unit_memory_rule(3, source_radius)
        scale = extent(particle_radius) / extent(source_radius)
        speeds = scale * np.geomspace(0.05, 10, 12)
        best = int(np.argmax([self.drag(speed) for speed in speeds]))
        peak = minimize_scalar(
            lambda speed: -self.drag(speed),
            bounds=(speeds[max(best - 1, 0)], speeds[min(best + 1, len(speeds) - 1)]),
            options={"xatol": 1e-7 * scale},
        )
        self.peak_speed, self.peak_drag = float(peak.x), -float(peak.fun)

    def drag(self, speed: float) -> float:
        radius = self._radii[0]
        if speed * extent(self._radii[1]) < 1e-5 * extent(radius):  # the difference would cancel
            return self.slope * speed
        own = bump(self._x, radius)
        change = bump(self._x + speed * self._y[:, None], radius) - own
        return float(self._memory @ change @ (self._weights * own)) / speed

    def speed(self, force: float) -> float:
        """Where the drag balances a force that is at most `peak_drag`."""
        from scipy.optimize import brentq

        return float(brentq(lambda v: self.drag(v) - force, 0, self.peak_speed, xtol=1e-300))

    def reach(self, speed: float) -> float:
        """A shorter periodic domain lets the particle run into its own wake."""
        return 2 * (self._radii[0] + self._radii[1] * speed)


friction_law = functools.lru_cache(maxsize=16)(FrictionLaw)


def mobility(membrane: Membrane) -> float:
    """1/γ, for a particle of weight 1."""
    law = friction_law(membrane.particle_radius, membrane.source_radius)
    return membrane.wave_speed**3 / (membrane.coupling * law.slope)


def largest_drag(membrane: Membrane) -> tuple[float, float]:
    """The speed at which the drag on a particle of weight 1 peaks, and that drag."""
    law, c = friction_law(membrane.particle_radius, membrane.source_radius), membrane.wave_speed
    return c * law.peak_speed, membrane.coupling * law.peak_drag / c**2


def friction_theory(case: MembraneCase) -> dict[str, float]:
    """`theory_mobility` and `theory_velocity`, each where it applies."""
    if (setting := _setting(case)) is None:
        return {}
    law, weight, force = setting
    strength = weight * case.membrane.coupling / case.membrane.wave_speed**2
    c, length = case.membrane.wave_speed, case.domain.length
    if law.reach(0) > length:
        return {}
    theory = {"theory_mobility": mobility(case.membrane) / weight}
    if abs(force) / strength <= law.peak_drag:
        speed = law.speed(abs(force) / strength)
        if law.reach(speed) <= length:
            theory["theory_velocity"] = c * speed if force >= 0 else -c * speed
    return theory


def friction_warnings(case: MembraneCase) -> list[str]:
    """For one particle only, since a clump feels more friction than its members would alone."""
    if case.particles is None or case.particles.number > 1 or (setting := _setting(case)) is None:
        return []
    law, _, force = setting
    largest = largest_drag(case.membrane)[1]
    if law.reach(law.peak_speed) > case.domain.length:
        return []
    if abs(force) <= largest:
        ahead = float(case.particles.at_start()[1][0] * np.sign(force)) / case.membrane.wave_speed
        if ahead <= law.peak_speed or largest * law.drag(ahead) / law.peak_drag >= abs(force):
            return []
        return [
            "particles.velocity: at this speed the friction is below the force, so the particle "
            "may run away and never reach theory_velocity; start it more slowly"
        ]
    return [
        f"external.potential: the force {abs(force):.4g} is above the largest friction, "
        f"{largest:.4g}, so there is no terminal velocity; for one, weaken the force"
    ]


def constant_force(case: MembraneCase) -> float | None:
    """−W′, if it is the same in the domain and as far beyond as that force carries a particle."""
    potential, domain = case.external.potential, case.domain
    x = irregular(*domain.x, 4099)
    slope = float(value_and_slope(potential, x[:1])[1][0])
    if not np.isfinite(slope):
        return None
    if case.particles and case.lists_particles:
        position, velocity = case.particles.at_start()
        travel = (np.abs(velocity).max() + abs(slope) * case.time.end / 2) * case.time.end
        low, high = position.min() - travel, position.max() + travel
        x = np.concatenate([x, irregular(low, high, 4099)])
    slopes = value_and_slope(potential, x)[1]
    return -slope if (np.abs(slopes - slope) <= 1e-10 * abs(slope)).all() else None


def _setting(case: MembraneCase) -> tuple[FrictionLaw, float, float] | None:
    """The law, the particles' weight, and the force."""
    membrane = case.membrane
    if case.particles is None or membrane.dimension != 3 or membrane.coupling == 0:
        return None
    if (force := constant_force(case)) is None:
        return None
    law = friction_law(membrane.particle_radius, membrane.source_radius)
    return law, case.particles.weight, force
