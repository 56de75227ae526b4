"""The densities, speeds and frequencies that a case gives its species, for the warnings."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.inflow import Inflow
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import BoltzmannSpecies, Species


def census(case: PlasmaCase, species: Species) -> Array:
    """Density, drift and variance of v: along x at the start, and last what enters by each wall."""
    x = case.domain.samples()
    inside = np.array(species.initial.moments(x)) if species.initial else np.zeros((3, x.size))
    walls = [_joined([own for own in species.inflows if own.side == side]) for side in (0, 1)]
    return np.column_stack([inside, *walls])


def streams(case: PlasmaCase, species: Species) -> list[Array]:
    """The same for each entry by itself, along x or in time, wherever it has particles."""
    x, parts = case.domain.samples(), species.initial.parts if species.initial else []
    entries = [*(np.array(part.moments(x)) for part in parts), *map(_entering, species.inflows)]
    return [occupied(own) for own in entries if own[0].any()]


def occupied(moments: Array) -> Array:
    return np.asarray(moments[:, moments[0] > 1e-12 * moments[0].max()])


def stiffness(species: Species) -> float:
    """The square of its plasma frequency at density 1."""
    return species.charge**2 / species.mass


def screening(followers: Sequence[BoltzmannSpecies]) -> float:
    """The inverse square of their Debye length."""
    return sum(own.charge**2 * own.density / own.temperature for own in followers)


def screened(frequency: float, k: float, followers: Sequence[BoltzmannSpecies]) -> float:
    """What Boltzmann species leave of a plasma frequency, in a wave of that number."""
    return frequency / math.sqrt(1 + screening(followers) / k**2)


def _entering(inflow: Inflow) -> Array:
    """Its history, with the density of its inward half."""
    n, drift, variance = inflow.history
    return np.array([n * ndtr(inflow.inward * drift / np.sqrt(variance + 1e-200)), drift, variance])


def _joined(inflows: Sequence[Inflow]) -> Array:
    """The moments of their sum, with each at its densest."""
    rows = [own[:, own[0].argmax()] for own in map(_entering, inflows)]
    n, drift, variance = np.reshape(rows, (-1, 3)).T
    if not n.sum() > 0:
        return np.zeros(3)
    mean = np.average(drift, weights=n)
    return np.array([n.sum(), mean, np.average(variance + (drift - mean) ** 2, weights=n)])
