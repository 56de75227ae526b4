"""Whether the cells, the elements and the step resolve a case."""

import math

import numpy as np

from kinsim.kinetic.resolution import step_warnings
from kinsim.numerics.arrays import Array
from kinsim.numerics.derivatives import value_and_slope
from kinsim.solvers.membrane.forms import bump, bump_integral, bump_slope
from kinsim.solvers.membrane.memory import memory_rule, samples
from kinsim.solvers.membrane.schema import Membrane, MembraneCase
from kinsim.solvers.membrane.theory import constant_force

_TOLERATED_LOSS = 0.03  # Of the friction.
_TOLERATED_PINNING = 0.2  # Of the force. A creeping particle is then 2% too slow.


def resolution_warnings(membrane: Membrane, dx: float, dt: float) -> list[str]:
    """Whether the cells, the elements and the step resolve the form functions."""
    along, across = _width(membrane.particle_radius), _width(membrane.source_radius)
    found = []
    if dx > along / 4:
        found.append(
            f"domain.cells: cells of width {dx:.3g} do not resolve the form function, and may pin "
            f"a particle; make them narrower than {along / 4:.3g}"
        )
    if membrane.radius / membrane.elements > across / 4:
        found.append(
            f"membrane.elements: {membrane.elements} do not resolve the source; "
            f"take at least {math.ceil(4 * membrane.radius / across)}"
        )
    if membrane.wave_speed * dt > across / 2:
        found.append(
            "time.step: a wave crosses much of its source in one step; "
            f"make it shorter than {across / 2 / membrane.wave_speed:.3g}"
        )
    return found


def swing_warnings(case: MembraneCase, x: Array) -> list[str]:
    """Whether the step resolves swings in the external potential at x."""
    gap = case.domain.dx
    left, here, right = (
        value_and_slope(case.external.potential, x + shift)[1] for shift in (-gap, 0, gap)
    )
    with np.errstate(all="ignore"):
        curvature = np.minimum(here - left, right - here) / gap  # which ignores a kink
    stiffness = curvature[np.isfinite(curvature)].max(initial=0)
    return step_warnings(case.time.dt, math.sqrt(stiffness), "external.potential")


def particle_warnings(case: MembraneCase, weight: float) -> list[str]:
    """How the cells and the step treat a lone particle in the well that it digs, for n = 3."""
    membrane, dx = case.membrane, case.domain.dx
    if membrane.dimension != 3 or membrane.coupling == 0:
        return []
    radius = membrane.particle_radius
    (times, weights), (x, spacing) = memory_rule(membrane), samples(radius)
    depth = -membrane.coupling * weight * float(times @ weights)  # φ = −depth σ1⋆σ1 at rest
    steepness = np.square(bump_slope(x, radius)).sum() * spacing
    found = step_warnings(case.time.dt, math.sqrt(depth * steepness), "a particle's own well")
    if dx > _width(radius) / 4:  # `resolution_warnings` says so
        return found
    loss = 1 - np.square((bump(x + dx, radius) - bump(x, radius)) / dx).sum() * spacing / steepness
    force, pinning = abs(constant_force(case) or 0), depth * _pinning(dx, radius)
    if pinning > _TOLERATED_PINNING * force and force > 1e-14 * depth:  # and not a rounded zero
        found.append(
            f"domain.cells: cells of width {dx:.3g} hold a slow particle back with a force of up "
            f"to {pinning:.2g}, beside the applied {force:.3g}; take more cells"
        )
    elif loss > _TOLERATED_LOSS:
        found.append(
            f"domain.cells: cells of width {dx:.3g} weaken the friction by about {loss:.0%}; "
            "twice as many leave a quarter of that"
        )
    return found


def _pinning(dx: float, radius: float) -> float:
    """The largest slope of Σ w_i(q)² / (2 dx): a well's depth varies with its place in a cell."""
    reach = math.ceil(radius / dx) + 1
    edges = dx * (np.arange(-reach, reach + 1) - np.arange(16)[:, None] / 16)
    products = np.diff(bump_integral(edges, radius)) * np.diff(bump(edges, radius))
    return float(np.abs(products.sum(axis=1)).max()) / dx


def _width(radius: float) -> float:
    return min(radius, radius * radius)
