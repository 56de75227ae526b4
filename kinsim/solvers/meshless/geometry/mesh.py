"""Cells between the nodes of a cloud, and the facets that bound them."""

from dataclasses import dataclass, field

import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.triangulation import outward
from kinsim.solvers.meshless.formulas import as_tuple
from kinsim.solvers.meshless.geometry.bulges import bulges
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.filling import filling_of
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.skin import Skin


@dataclass(frozen=True)
class Mesh:
    position: Array  # by (node, axis), as in the cloud
    cells: Indices  # by (cell, vertex); positively oriented simplices that use every node
    # By (facet, vertex). In 2D the body is left of a → b; in 3D (b − a) × (c − a) points out.
    facets: Indices
    faces: Indices  # by (facet, vertex): the row of `cloud.faces` of the facet's smooth piece
    normal: Array  # by (facet, vertex, axis): that piece's outward normal
    # By (facet, edge, axis): from the edge's straight midpoint to the true boundary. The edges are
    # in the order of itertools.combinations.
    bulge: Array
    # The nodes beside which the cells miss the boundary. `thin_parts.check_resolved` refuses any.
    flaws: Indices = field(default_factory=lambda: np.empty(0, np.intp))


_MOST_FLAWS, _FEW_FLAWS = 2000, 150  # Mending more would take minutes, and seconds.
_last: list[tuple[Cloud, bool, Mesh]] = []


def mesh_of(cloud: Cloud, region: Region | None, quickly: bool = False) -> Mesh:
    """The last mesh is kept, and is read-only. `quickly` mends only a few flaws."""
    if own := cloud.own_cells:
        return Mesh(cloud.position, own.cells, own.facets, own.faces, own.normal, own.bulge)
    for known, had_region, mesh in _last:
        if known is cloud and had_region == (region is not None):
            return mesh
    mesh = _built(Skin(cloud, region), _FEW_FLAWS if quickly else _MOST_FLAWS)
    for array in vars(mesh).values():
        array.flags.writeable = False
    if not (quickly and len(mesh.flaws)):
        _last[:] = [(cloud, region is not None, mesh)]
    return mesh


def _built(skin: Skin, most_flaws: int) -> Mesh:
    cloud = skin.cloud
    try:
        cells, facets, rows, fits, flaws, unusable = filling_of(skin, most_flaws)
    except FloatingPointError as error:
        raise CaseError(f"cloud: {error}; space them more evenly, or widen thin parts") from None
    if len(unusable):
        raise _refusal(cloud, unusable[0])
    normal = cloud.faces.normal[rows]
    if skin.region is None and cloud.dimension > 1:  # A file's corner has only one normal.
        out = np.broadcast_to(outward(skin.points[facets])[:, None], normal.shape)
        normal = np.where((normal * out).sum(axis=2, keepdims=True) < 0.8, out, normal)
    bulge = bulges(skin, cells, facets, rows, fits)
    return Mesh(cloud.position, cells, facets, rows, normal, bulge, flaws)


def _refusal(cloud: Cloud, node: int) -> CaseError:
    key, fix = ("file", "add points there") if cloud.from_file else ("count", "raise it")
    place = as_tuple(cloud.position[node])
    if cloud.on_boundary[node]:
        return CaseError(f"cloud.{key}: the part at {place} is too thin to hold a cell; {fix}")
    fix = "give it a normal, or add boundary points beside it" if cloud.from_file else fix
    return CaseError(f"cloud.{key}: the boundary nodes do not enclose the node at {place}; {fix}")
