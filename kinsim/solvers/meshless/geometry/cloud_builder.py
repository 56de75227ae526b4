"""From the tables of a case to its cloud."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.formulas import as_tuple
from kinsim.solvers.meshless.geometry import interior
from kinsim.solvers.meshless.geometry.cloud import Cloud, Faces
from kinsim.solvers.meshless.geometry.cloud_file import read_cloud
from kinsim.solvers.meshless.geometry.faces import faces_at
from kinsim.solvers.meshless.geometry.gaps import beside_thin_parts
from kinsim.solvers.meshless.geometry.graded_interior import SWEEPS, graded_nodes
from kinsim.solvers.meshless.geometry.grading import graded_spacing
from kinsim.solvers.meshless.geometry.outline import boundary_nodes
from kinsim.solvers.meshless.geometry.points import lengths, within
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.schema import CloudTable, Shape
from kinsim.solvers.meshless.geometry.spacing import Spacing

MAX_SHAPES = 1000
_MOST_CANDIDATES = 30_000_000
# Steps along the normal, in spacings, that must not cross the boundary again
_INTO_WALLS, _INTO_GAPS = (-1.5, -0.75, -0.1), (0.1, 0.5, 0.99)


def dimension_of(shapes: Sequence[Shape], table: CloudTable) -> int:
    if table.file:
        if shapes:
            raise CaseError("cloud.file: takes the place of [[shape]]; remove one of the two")
        return read_cloud(table.file).dimension
    if not shapes:
        raise CaseError("shape: there is no domain; add a [[shape]], or give cloud.file")
    if len(shapes) > MAX_SHAPES:
        raise CaseError(
            f"shape: there are {len(shapes)} and the limit is {MAX_SHAPES}; give cloud.file instead"
        )
    if shapes[0].subtract:
        raise CaseError("shape.0.subtract: there is nothing to cut from; put a solid shape first")
    for index, shape in enumerate(shapes):
        if shape.dimension != shapes[0].dimension:
            raise CaseError(
                f"shape.{index}: has {shape.dimension} coordinates and the first shape has "
                f"{shapes[0].dimension}; give all the same number"
            )
    return shapes[0].dimension


def planned_count(table: CloudTable) -> int:
    """About how many nodes there will be, without placing any."""
    return len(read_cloud(table.file).position) if table.file else table.count


def build_cloud(shapes: Sequence[Shape], table: CloudTable, seed: int) -> Cloud:
    """Boundary nodes come first. Equal tables share one cloud, which is read-only."""
    dimension_of(shapes, table)
    return read_cloud(table.file) if table.file else _generated(tuple(shapes), table, seed)


@functools.lru_cache(maxsize=1)
def _generated(shapes: tuple[Shape, ...], table: CloudTable, seed: int) -> Cloud:
    region = Region(shapes)
    if not region.volume:
        raise CaseError("shape: nothing is left of the domain; check the subtracted shapes")
    if not table.grading:
        return _assembled(region, *_uniform(region, table, seed))
    spacing, cubes = graded_spacing(
        region, table.grading, table.count, _spacing(region, table.count)
    )
    boundary = boundary_nodes(region, spacing)
    sweeps = SWEEPS if table.relax is None else table.relax
    inner = graded_nodes(region, boundary, spacing, cubes, table.count, sweeps)
    _refuse_empty(inner, table.count)
    return _assembled(region, boundary, inner, spacing)


def _uniform(region: Region, table: CloudTable, seed: int) -> tuple[Array, Array, Spacing]:
    alone = region.solids[0] if len(region.solids) == 1 else None
    if alone and (nodes := alone.own_nodes(table.layout, table.count)):
        boundary, inner, spacing = nodes
    else:
        spacing = _spacing(region, table.count)
        boundary = boundary_nodes(region, Spacing(spacing))
        inner = interior.inner_nodes(region, boundary, spacing, table.layout or "grid", seed)
    _refuse_empty(inner, table.count)
    if table.relax is not None:
        inner = interior.relaxed(region, inner, boundary, spacing, table.relax)
    elif table.layout is None and not (alone and alone.fills_bounds):
        band = np.flatnonzero(within(inner, boundary, 7 * spacing))
        near = within(inner[band], boundary, 4.013 * spacing)
        free, fixed = band[near], np.concatenate([boundary, inner[band[~near]]])
        sweeps = max(solid.sweeps for solid in region.solids)
        inner[free] = interior.relaxed(region, inner[free], fixed, spacing, sweeps)
    return boundary, inner, Spacing(spacing)


def _refuse_empty(inner: Array, count: int) -> None:
    if not len(inner):
        raise CaseError(f"cloud.count: {count} leaves no node inside the domain; raise it")


def _spacing(region: Region, count: int) -> float:
    """The h of count = V/h^d + half the boundary's nodes + 1, which is exact for a rectangle."""
    terms = [region.volume, region.area / 2, 0, 0][: region.dimension + 1]
    if region.dimension == 3 and region.solids[0].fills_bounds:
        terms[2] = region.extent.sum()
    terms[-1] += (region.dimension > 1) - count
    per_length = np.roots(terms).real.max()
    if per_length < 1:
        raise CaseError(f"cloud.count: {count} leaves no node inside the domain; raise it")
    if (region.extent * per_length).prod() > max(_MOST_CANDIDATES, 8 * count):
        raise CaseError(
            "shape: the domain fills too little of its bounding box; lower cloud.count, "
            "solve distant parts one by one, or give cloud.file"
        )
    return float(1 / per_length)


def _assembled(region: Region, boundary: Array, inner: Array, spacing: Spacing) -> Cloud:
    faces = faces_at(region, boundary, spacing)
    points = np.concatenate([boundary, inner])
    position = region.to_world(points)
    normal = np.zeros_like(position)
    np.add.at(normal, faces.node, faces.normal)
    size = lengths(normal[: len(boundary)])
    if size.min() < 1e-6:
        raise touching(position[size.argmin()])
    normal[: len(boundary)] /= size[:, None]
    local = spacing.at(points)
    doubts = tuple(_doubts(region, points, faces, local, (*_INTO_WALLS, *_INTO_GAPS)))
    faces = Faces(faces.node, faces.normal, faces.shape, region.to_world(faces.probe))
    grading = local / spacing.mean if spacing.varies else None
    return Cloud(position, normal, faces, spacing.mean * region.scale, doubts, grading=grading)


def touching(place: Array) -> CaseError:
    return CaseError(
        f"shape: the boundary touches itself at {as_tuple(place)}, where it has no outward side; "
        "overlap the shapes there, or part them"
    )


def doubts_with_cells(cloud: Cloud, region: Region | None, spacing: Array) -> list[str]:
    """What is left of its warnings with this finer `spacing`, and cells, which bridge no gap."""
    if not region:
        return list(cloud.warnings)
    faces = replace(cloud.faces, probe=region.to_local(cloud.faces.probe))
    local = np.minimum(spacing, cloud.local_spacing) / region.scale
    return list(_doubts(region, region.to_local(cloud.position), faces, local, _INTO_WALLS))


def _doubts(
    region: Region, points: Array, faces: Faces, local: Array, reach: Sequence[float]
) -> Iterator[str]:
    start, spacing = points[faces.node], local[faces.node]
    for index in range(len(region.solids)):
        own = np.flatnonzero(faces.shape == index)
        if not len(own):
            # It may still matter, as does the corner that a fillet is cut from.
            hair = 1e-3 * spacing[:, None] * faces.normal
            tests = np.concatenate([points, faces.probe - hair, faces.probe + hair])
            if (region.inside(tests) == region.inside(tests, without=index)).all():
                yield f"shape.{index}: has no boundary node; check its place, size and order"
        elif any(
            (surface.radius_at(start[own]) < spacing[own]).any()
            for surface in region.surfaces
            if surface.shape == index
        ):
            yield f"shape.{index}: its radius is below the spacing; raise cloud.count"
    steps = np.outer(reach, spacing)
    if len(thin := beside_thin_parts(region, points, faces, steps, 3 * spacing)):
        yield (
            f"cloud.count: a wall or gap at {as_tuple(region.to_world(points[thin[0]]))} is too "
            f"thin for the spacing {local[thin[0]] * region.scale:.3g}, so the result may be "
            "wrong; raise it"
        )
