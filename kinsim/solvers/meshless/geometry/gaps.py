"""Walls and gaps that are too thin for a cloud, or for the reach of an operator."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.formulas import place
from kinsim.solvers.meshless.geometry.cloud import Cloud, Faces
from kinsim.solvers.meshless.geometry.points import within
from kinsim.solvers.meshless.geometry.region import Region

_OPPOSITE = -0.9  # The cosine between the normals of a gap's two sides.


def gap_warnings(cloud: Cloud, region: Region | None, reach: float) -> Iterator[str]:
    """`reach` is in spacings. A point file has no region."""
    nodes = lining_a_slit(cloud, reach)
    if region and not len(nodes):
        h, points = (
            cloud.local_spacing[cloud.faces.node] / region.scale,
            region.to_local(cloud.position),
        )
        steps = np.outer(np.linspace(0.2, 1, 9) * reach, h)
        nodes = beside_thin_parts(region, points, cloud.faces, steps, 2 * reach * h)
    if len(nodes):
        yield (
            f"cloud.{'count' if region else 'file'}: the operators reach across the gap at "
            f"{place(cloud.position[nodes[0]])} and join its two sides, so the result may be far "
            "off; take more nodes"
        )


def lining_a_slit(cloud: Cloud, reach: float) -> Indices:
    """The nodes that have the opposite wall of a slit or a hole within `reach` spacings."""
    faces, points = cloud.faces, cloud.position[cloud.faces.node]
    spacing = cloud.local_spacing[faces.node]
    if cloud.from_file:  # A point file may be graded.
        nearest = [*range(2, min(2 * cloud.dimension, len(cloud.position) - 1) + 2)]
        spacing = np.minimum(spacing, KDTree(cloud.position).query(points, nearest)[0].mean(axis=1))
    near = KDTree(points).query_ball_point(points, reach * spacing)
    a, b = np.arange(len(near)).repeat([len(row) for row in near]), np.concatenate(near)
    a, b = a[a < b], b[a < b]
    opposite = (faces.normal[a] * faces.normal[b]).sum(axis=1) < _OPPOSITE
    a, b = a[opposite], b[opposite]
    way = points[b] - points[a]
    distance = np.linalg.norm(way, axis=1)
    across = ((way * faces.normal[a]).sum(axis=1) > 0.5 * distance) & (
        distance < reach * spacing[a]
    )
    return np.union1d(faces.node[a[across]], faces.node[b[across]])


def beside_thin_parts(
    region: Region, points: Array, faces: Faces, steps: Array, clearance: Array
) -> Indices:
    """The nodes from which a step out ends inside the domain, or a negative one outside it.

    The steps are by (step, row of `faces`). Nodes within `clearance` of a corner are left out,
    since a wedge is thin at any spacing.
    """
    start, is_corner = points[faces.node], np.bincount(faces.node)[faces.node] > 1
    ends = (start + steps[..., None] * faces.normal).reshape(-1, region.dimension)
    thin = region.inside(ends).reshape(steps.shape) != (steps < 0)
    return np.asarray(faces.node[np.any(thin, 0) & ~within(start, start[is_corner], clearance)])
