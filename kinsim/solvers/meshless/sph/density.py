"""Volumes that follow the density of an uneven cloud: V = 1 / Σ W, with mirror ghosts."""

from dataclasses import replace

import numpy as np

from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.sph.defects import kernel_sum
from kinsim.solvers.meshless.sph.quadrature import Quadrature
from kinsim.solvers.meshless.sph.walls import Walls


def by_density(rule: Quadrature, region: Region, support: float) -> Quadrature:
    """Each body keeps its area."""
    radius = support * rule.spacing
    density = kernel_sum(Walls(region, rule, radius).mirrored(rule.position), radius)
    volume = rule.share / density[: len(rule.share)]
    fit = np.bincount(rule.body, rule.volume) / np.bincount(rule.body, volume)
    return replace(rule, volume=volume * fit[rule.body])
