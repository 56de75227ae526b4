"""The velocity axis on which the particles' distribution is stored."""

import math
from collections.abc import Sequence

import numpy as np

from kinsim.kinetic.initial_entries import Maxwellian
from kinsim.kinetic.schema import VelocityGrid
from kinsim.kinetic.tails import require_most_kept
from kinsim.solvers.plasma.crowd import census
from kinsim.solvers.plasma.field import poisson_for
from kinsim.solvers.plasma.particles.population import coldness
from kinsim.solvers.plasma.particles.snapshot import VelocityBins
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import BoltzmannSpecies, Species

DEFAULT_BINS = 128
_THERMAL_REACH = 5
# The potential drops by up to so many temperatures across a sheath, and in an expansion.
_SHEATH, _EXPANSION = 10, 25


def velocity_bins(
    case: PlasmaCase,
    species: Sequence[Species],
    followers: Sequence[BoltzmannSpecies],
    background: float,
) -> list[VelocityBins]:
    """For each, the cells of `[grid]`, or else its velocities with room for what the field adds."""
    return [
        _of_grid(own, own.grid) if own.grid else _fitted(case, own, species, followers, background)
        for own in species
    ]


def _of_grid(own: Species, grid: VelocityGrid) -> VelocityBins:
    if own.initial and own.initial.is_heavy:
        require_most_kept(own.initial, grid.v_max)
    return VelocityBins(-grid.v_max, 2 * grid.v_max / grid.v_cells, grid.v_cells)


def _fitted(
    case: PlasmaCase,
    own: Species,
    species: Sequence[Species],
    followers: Sequence[BoltzmannSpecies],
    background: float,
) -> VelocityBins:
    given = case.species[own.name] if own.name else None
    size = (given and given.v_cells) or DEFAULT_BINS
    if given and given.v_max:
        return _of_grid(own, VelocityGrid(v_max=given.v_max, v_cells=size))
    low, high = velocity_range(case, own, species, followers, background)
    return VelocityBins(low, (high - low) / size, size)


def velocity_range(
    case: PlasmaCase,
    own: Species,
    species: Sequence[Species],
    followers: Sequence[BoltzmannSpecies],
    background: float,
) -> tuple[float, float]:
    """What the velocities of `own` are likely to reach."""
    limits = [own.initial.velocity_range()] if own.initial else []
    for inflow in own.inflows:
        _, drift, variance = inflow.history
        reach = (_THERMAL_REACH + 1) * np.sqrt(variance)
        limits.append(((drift - reach).min(), (drift + reach).max()))
    low, high = float(np.min(limits)), float(np.max(limits))
    if own.initial:
        density, velocity, temperature = own.initial.moments(case.domain.samples())
        if case.field.enabled and density.any():
            # Beams that trap each other reach a few times their spread.
            mean = np.average(velocity, weights=density)
            spread = math.sqrt(np.average(temperature + (velocity - mean) ** 2, weights=density))
            swing = 0.0 if followers else _swing(case, species, background)  # they screen it
            swing *= abs(own.charge) / own.mass
            low, high = min(low, mean - 3 * spread) - swing, max(high, mean + 3 * spread) + swing
        if case.collisions.frequency > 0:
            # Beams relax to one Maxwellian, which is wider than either.
            reach = _THERMAL_REACH * np.sqrt(temperature[density > 0])
            low = (velocity[density > 0] - reach).min(initial=low)
            high = (velocity[density > 0] + reach).max(initial=high)
    if case.has_directions and (case.bends_x or case.collisions.frequency > 0):
        reach = _turned_reach(case, own, max(-low, high))
        low, high = min(low, -reach), max(high, reach)
    if case.field.enabled:
        gain = math.sqrt(2 * abs(own.charge) / own.mass * _drop(case, own, species, followers))
        if gain:
            low, high = -math.hypot(min(low, 0), gain), math.hypot(max(high, 0), gain)
    if case.domain.walls:
        high = max(-low, high)
        low = -high
    if not high - low > 1e-9 * abs(high):  # one cold beam
        low, high = low - (abs(low) or 1), high + (abs(high) or 1)
    # Cold particles stand at the very ends of their range.
    room = (high - low) / 10 * any(coldness(own))
    return low - room, high + room


def _turned_reach(case: PlasmaCase, own: Species, along: float) -> float:
    """The v_x that a magnetic field or collisions can make of the motion across x."""
    x, parts = case.domain.samples(), own.initial.parts if own.initial else ()
    laws = [part.across(x) for part in parts if isinstance(part, Maxwellian)]
    laws += [inflow.across(inflow.times) for inflow in own.inflows]
    reaches = [np.hypot(*law[0]) + _THERMAL_REACH * np.sqrt(law[1].max(axis=0)) for law in laws]
    reach = max((float(own.max()) for own in reaches), default=0.0)
    if not case.bends_x:
        return reach
    if field := case.external.field:  # the gyration about the E × B drift
        strongest = max(np.abs(field(x=x, t=t)).max() for t in np.linspace(0, case.time.end, 9))
        longest = abs(own.charge) / own.mass * case.time.end
        reach += strongest * min(1 / math.hypot(*case.external.magnetic or ()), longest)
    return max(reach, along)


def _swing(case: PlasmaCase, species: Sequence[Species], background: float) -> float:
    """A plasma oscillation turns a field E into the velocity (q/m) E / ω. This is E / ω."""
    x = case.domain.samples()
    charge, squared = np.zeros(x.size), 0.0
    for own in species:
        if own.initial:
            density = own.initial.moments(x)[0]
            charge += own.charge * density
            squared += own.charge**2 / own.mass * density.mean()
    field = poisson_for(case, x.size, background).field(charge)
    return float(np.abs(field).max() / math.sqrt(squared)) if squared else 0.0


def _drop(
    case: PlasmaCase,
    own: Species,
    species: Sequence[Species],
    followers: Sequence[BoltzmannSpecies],
) -> float:
    """The potential that walls and the other species may make `own` fall through."""
    t = np.linspace(0, case.time.end, 65)
    biases = [wall.potential for wall in case.wall.both]
    left, right = (0 * t if isinstance(bias, str) else bias(t=t) for bias in biases)
    drops = [_EXPANSION * other.temperature / abs(other.charge) for other in followers]
    for other in species:
        if other is not own and other.charge:
            density, velocity, variance = census(case, other)
            energy = other.mass * (_SHEATH * variance + velocity**2 / 2)[density > 0]
            drops.append(energy.max(initial=0) / abs(other.charge))
    return float(np.abs(left - right).max() + max(drops, default=0))


def covering(axes: Sequence[VelocityBins]) -> VelocityBins:
    """One axis that spans them all."""
    if len(set(axes)) == 1:
        return axes[0]
    low = min(axis.lowest for axis in axes)
    high = max(axis.lowest + axis.spacing * axis.size for axis in axes)
    return VelocityBins(low, (high - low) / axes[0].size, axes[0].size)
