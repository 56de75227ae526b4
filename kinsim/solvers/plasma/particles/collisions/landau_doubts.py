"""Warnings about binary collisions, from the plasma at the start and from what flows in."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from kinsim.kinetic.initial_entries import Maxwellian
from kinsim.numerics.arrays import Array
from kinsim.numerics.ranks import current_ranks
from kinsim.solvers.plasma.particles.collisions.landau import strength
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import Species

# Of s at the thermal speed of a pair. Up to here the rates between Maxwellians are right to 2%.
_LARGEST_TURN = 0.2
# A drift gives all pairs the same s, so it counts for this share of a thermal speed squared.
_DRIFT_SHARE = 0.7
_FEWEST = 10  # in a cell of one rank
_TOLERATED_SHARE = 0.1  # of a species, in cells with fewer
_COLD = 1e-12  # of the square of the drift


class _Profile(NamedTuple):
    """At the sample points. `variance` is the mean of the three axes."""

    density: Array
    drift: Array
    variance: Array


def coulomb_warnings(
    case: PlasmaCase, species: Sequence[Species], weights: Sequence[float]
) -> list[str]:
    if not case.has_coulomb_collisions:
        return []
    charged = [i for i, own in enumerate(species) if own.charge]
    if not charged:
        return ["collisions.operator: no moving species has a charge, so `landau` does nothing"]
    kinds = [(species[i], _profile(case, species[i])) for i in charged]
    found = _step_warnings(case, kinds)
    for i, (own, profile) in zip(charged, kinds, strict=True):
        found += _count_warnings(own, profile.density / weights[i] * case.domain.dx)
    return found


def _step_warnings(case: PlasmaCase, kinds: Sequence[tuple[Species, _Profile]]) -> list[str]:
    worst, names = 0.0, ""
    for (a, first), (b, second) in combinations_with_replacement(kinds, 2):
        square = first.variance + second.variance
        square += _DRIFT_SHARE * ((first.drift - second.drift) ** 2).sum(axis=0)
        # Pairs with no relative velocity do not collide.
        meetings = first.density * second.density * (square > _COLD * (first.drift**2).sum(axis=0))
        if (met := meetings > 0).any():
            turns = np.maximum(first.density, second.density)[met] / square[met] ** 1.5
            # A mean of logarithms, which a few very cold places do not rule.
            turn = strength(case, a, b) * np.exp(np.average(np.log(turns), weights=meetings[met]))
            if turn > worst:
                worst, names = turn, a.name if a is b else f"{a.name} with {b.name}"
    if worst <= _LARGEST_TURN:
        return []
    return [
        f"time.step: {case.time.dt:.3g} does not resolve the Coulomb collisions"
        f"{f' of {names}' if names else ''}, so they act too slowly; take at most "
        f"{0.95 * case.time.dt * _LARGEST_TURN / worst:.2g}"
    ]


def _count_warnings(species: Species, in_cell: Array) -> list[str]:
    ranks = current_ranks().size
    if not in_cell.any():
        return []
    ordered = np.sort(in_cell) / ranks
    running = np.cumsum(ordered)
    few = ordered[np.searchsorted(running, _TOLERATED_SHARE * running[-1])]
    if few >= _FEWEST * (1 - 1e-9):
        return []
    return [
        f"{species.key('particles.count')}: cells hold as few as {few:.2g} particles"
        f"{' on each rank' * (ranks > 1)}, too few to pair for Coulomb collisions; take at least "
        f"{1.05 * species.count * _FEWEST / few:.2g} particles, or fewer cells"
    ]


def _profile(case: PlasmaCase, species: Species) -> _Profile:
    """Of the initial entries and of each inflow at its densest, as one mixture."""
    x, parts = case.domain.samples(), []
    for part in species.initial.parts if species.initial else ():
        density, drift, variance = part.moments(x)
        across = part.across(x) if isinstance(part, Maxwellian) else [[0 * x] * 2, [variance] * 2]
        parts.append(_joined(density, drift, variance, np.asarray(across)))
    present = sum((part.density for part in parts), 0 * x)
    for inflow in species.inflows:
        densest = inflow.history[0].argmax()
        density, drift, variance = inflow.history[:, densest, None] + 0 * x
        inward = 0.5 if variance[0] > drift[0] ** 2 else 1.0
        missing = np.maximum(inward * density - present, 0)
        parts.append(
            _joined(missing, drift, variance, inflow.across(inflow.times[densest] + 0 * x))
        )
    densities, drifts, variances = (np.array(own) for own in zip(*parts, strict=True))
    density = densities.sum(axis=0)
    shares = densities / np.where(density > 0, density, 1)
    drift = (shares[:, None] * drifts).sum(axis=0)
    variances += ((drifts - drift) ** 2).mean(axis=1)
    return _Profile(density, drift, (shares * variances).sum(axis=0))


def _joined(density: Array, drift: Array, variance: Array, across: Array) -> _Profile:
    return _Profile(density, np.vstack([drift, across[0]]), (variance + across[1].sum(axis=0)) / 3)
