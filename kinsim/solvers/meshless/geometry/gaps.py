"""Whether an operator reaches across a gap in the domain."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Indices
from kinsim.solvers.meshless.formulas import place
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.interior import within
from kinsim.solvers.meshless.geometry.region import Region

_OPPOSITE = -0.9  # The cosine between the normals of a gap's two sides.


def gap_warnings(cloud: Cloud, region: Region | None, reach: float) -> Iterator[str]:
    """`reach` is in spacings. A point file has no region."""
    nodes = lining_a_slit(cloud, reach)
    if region and not len(nodes):
        nodes = _facing_the_domain(cloud, region, reach)
    if len(nodes):
        yield (
            f"cloud.{'count' if region else 'file'}: the operators reach across the gap at "
            f"{place(cloud.position[nodes[0]])} and join its two sides, so the result may be far "
            "off; take more nodes"
        )


def lining_a_slit(cloud: Cloud, reach: float) -> Indices:
    """The nodes that have the opposite wall of a slit or a hole within `reach` spacings."""
    faces, points = cloud.faces, cloud.position[cloud.faces.node]
    spacing = np.full(len(points), cloud.spacing)
    if cloud.from_file:  # A point file may be graded.
        nearest = [*range(2, min(2 * cloud.dimension, len(cloud.position) - 1) + 2)]
        spacing = np.minimum(spacing, KDTree(cloud.position).query(points, nearest)[0].mean(axis=1))
    a, b = KDTree(points).query_pairs(reach * cloud.spacing, output_type="ndarray").T
    opposite = (faces.normal[a] * faces.normal[b]).sum(axis=1) < _OPPOSITE
    a, b = a[opposite], b[opposite]
    way = points[b] - points[a]
    distance = np.linalg.norm(way, axis=1)
    across = ((way * faces.normal[a]).sum(axis=1) > 0.5 * distance) & (
        distance < reach * spacing[a]
    )
    return np.union1d(faces.node[a[across]], faces.node[b[across]])


def _facing_the_domain(cloud: Cloud, region: Region, reach: float) -> Indices:
    """At any angle, but not beside a corner, where a notch is narrow at any spacing."""
    faces, h = cloud.faces, cloud.spacing / region.scale
    points = region.to_local(cloud.position[faces.node])
    corners = points[np.bincount(faces.node)[faces.node] > 1]
    steps = np.linspace(0.2, 1, 9) * reach * h
    across = np.any([region.inside(points + step * faces.normal) for step in steps], axis=0)
    return np.asarray(faces.node[across & ~within(points, corners, 2 * reach * h)])
