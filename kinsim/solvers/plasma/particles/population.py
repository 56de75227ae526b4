"""What one particle of a species weighs, and which particles there are at the start."""

import math
from contextlib import suppress
from itertools import pairwise

import numpy as np

from kinsim.kinetic.initial import EmptyState, InitialState
from kinsim.kinetic.particles.loading import is_cold, load_particles, transverse_speeds
from kinsim.kinetic.particles.streams import Streams
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.inflow import Inflow, mean_inward_speed
from kinsim.solvers.plasma.particles.push import ABSENT
from kinsim.solvers.plasma.particles.transverse import to_velocities, transverse_shares
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import Species, entries_of

_ENDED = 1e-6  # of the highest flux


class Population:
    """`count` particles of this `weight` are loaded.

    The species' own count stands for its initial number, or for what its inflow is expected to keep
    in the domain, if that is more. Each cold entry is loaded apart, as evenly spaced particles.
    """

    def __init__(self, case: PlasmaCase, species: Species) -> None:
        self._case, self.species = case, species
        kept = sum(_kept_by(inflow, case, species) for inflow in species.inflows)
        expected = max(species.number, kept)
        self.count = round(species.count * (species.number / expected))
        self.weight = species.number / self.count if self.count else expected / species.count
        self._groups = _groups(case, species) if self.count else []
        self.on_lattice = case.particles.loading == "quiet" and not any(
            is_cold(group.parts[0], group) for group in self._groups
        )

    def load(self, own: range, streams: Streams) -> tuple[Array, ...]:
        """x, v, w and z of the particles with these numbers."""
        case, loading, loaded = self._case, self._case.particles.loading, []
        masses = np.cumsum([0] + [group.mass for group in self._groups])
        bounds = [round(self.count * mass / masses[-1]) if mass else 0 for mass in masses]
        for group, (start, stop) in zip(self._groups, pairwise(bounds), strict=True):
            first, last = max(own.start, start), min(own.stop, stop)
            if first >= last:
                continue
            # Random draws go by a particle's number among all, and even ones by that in its group.
            offset = start * (loading == "quiet")
            numbers = first - offset, last - offset
            x, v = load_particles(group, stop - offset, loading, case.seed, *numbers, streams)
            w = z = ABSENT
            if case.has_directions:
                random = None if loading == "quiet" else (case.seed, streams.transverse)
                w, z = transverse_shares(group, stop - offset, range(*numbers), random)
                to_velocities(group, x, v, (w, z))
            elif case.domain.velocity_dimensions == 3:
                w = transverse_speeds(group, x, loading, case.seed, first, streams)
            x -= case.domain.x[0]
            x /= case.domain.dx
            loaded.append((x, v, w, z))
        if len(loaded) == 1:
            return loaded[0]
        return tuple(np.concatenate([ABSENT, *(own[i] for own in loaded)]) for i in range(4))


def coldness(species: Species) -> list[bool]:
    """For each of its entries and inflows, whether it has no temperature."""
    initial = species.initial
    entries = [is_cold(part, initial) for part in initial.parts] if initial else []
    return entries + [not inflow.history[2].any() for inflow in species.inflows]


def _groups(case: PlasmaCase, species: Species) -> list[InitialState]:
    initial, entries = species.initial, entries_of(case, species.name)
    assert initial is not None
    parts = zip(entries, initial.parts, strict=True)
    cold = [place for place, part in parts if is_cold(part, initial)]
    if not cold or len(entries) == 1:
        return [initial]
    groups = []
    warm = tuple(place for place in entries if place not in cold)
    for places in filter(None, [warm, *zip(cold)]):
        own, traits = [entries[place] for place in places], initial.traits._replace(places=places)
        with suppress(EmptyState):
            groups.append(InitialState(own, case.domain.x, species.grid, traits))
    return groups


def _kept_by(inflow: Inflow, case: PlasmaCase, species: Species) -> float:
    """Its highest flux times the time to cross, which a potential that pulls makes shorter."""
    biases = (wall.potential for wall in case.wall.both)
    left, right = (0.0 if isinstance(bias, str) else float(bias(t=0)) for bias in biases)
    pull = max(inflow.inward * (left - right) * species.charge / species.mass, 0.0)
    fluxes, most = [], 0.0
    for density, drift, variance in inflow.history.T.tolist():
        flux = mean_inward_speed(inflow.inward * drift, variance)
        fluxes.append(density * flux)
        if flux > 0:
            s = inflow.inward * drift / math.sqrt(2 * variance) if variance else math.inf
            entry = flux / max(math.erfc(-s) / 2, 1e-300)
            speed = (entry + math.sqrt(entry**2 + 2 * pull)) / 2
            most = max(most, fluxes[-1] * case.domain.length / speed)
    if not (inflow.varies and most):
        return most
    if fluxes[-1] < _ENDED * max(fluxes):  # a pulse may be too short to fill the domain
        most = min(most, sum(fluxes) * float(inflow.times[1]))
    # Rounded, it stays the same when a run is extended, unless the inflow grows.
    return 2.0 ** round(math.log2(most))
