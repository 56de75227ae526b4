"""Point sources, each shared among the nodes around it so that its size and its centre are kept."""

from collections.abc import Sequence

import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.formulas import as_tuple
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.schema import Point
from kinsim.solvers.meshless.sph import wendland

_SHARED_BY = 12  # nodes


def refuse_outside(points: Sequence[Point], cloud: Cloud, region: Region) -> None:
    inner = cloud.position[~cloud.on_boundary]
    for index, point in enumerate(points):
        inward = inner[np.linalg.norm(inner - point.at, axis=1).argmin()] - point.at
        if not region.inside(region.to_local(point.at + 1e-4 * inward[None]))[0]:
            raise CaseError(
                f"point.{index}.at: {as_tuple(np.array(point.at))} is outside the body; move it in"
            )


def nodal_sources(points: Sequence[Point], position: Array) -> Array:
    """The shares are the weights of a linear least-squares fit at the source."""
    sources = np.zeros(len(position))
    for point in points:
        distance = np.linalg.norm(position - point.at, axis=1)
        near = np.argsort(distance, kind="stable")[:_SHARED_BY]
        radius = 1.2 * distance[near[-1]]
        root = np.sqrt(wendland.value(distance[near] / radius))
        basis = np.column_stack([np.ones(len(near)), (position[near] - point.at) / radius])
        sources[near] += point.source * root * np.linalg.pinv(root[:, None] * basis)[0]
    return sources
