"""A cloud with what its cells need in order to follow the boundary.

Delaunay's cells miss a thin gap or step whose two sides have staggered nodes. So each node beside a
flaw gets a twin across the gap and on the edges nearby, and each inner node its foot. Where that
adds nothing, its longest edges are halved. A sharp corner also gets the faces that are too narrow
for `faces_at` to find.
"""

import contextlib
import itertools
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.numerics.triangulation import outward
from kinsim.solvers.meshless.geometry.cloud import Cloud, Faces
from kinsim.solvers.meshless.geometry.faces import faces_at
from kinsim.solvers.meshless.geometry.filling import Filling, filling_of
from kinsim.solvers.meshless.geometry.mesh import mesh_of
from kinsim.solvers.meshless.geometry.points import lengths
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.shapes.interface import Surface
from kinsim.solvers.meshless.geometry.skin import Skin
from kinsim.solvers.meshless.geometry.spacing import Spacing

_ROUNDS = 24
_MOST_FLAWS = 5000
_CLOSEST = 0.02  # in spacings: between two nodes on the same side of a gap


def conforming(cloud: Cloud, region: Region | None) -> Cloud:
    """It starts with the nodes of `cloud`, and is that cloud unless more nodes cure a flaw."""
    if region is None or cloud.dimension == 1 or _is_sound(cloud, region):
        return cloud
    richer, tried = cloud, []
    for _ in range(_ROUNDS):
        skin = Skin(richer, region)
        filling = filling_of(skin, most_flaws=0)
        if not len(filling.flaws):
            return richer
        tried.append((filling.badness(), richer))
        if len(filling.flaws) > _MOST_FLAWS or len(richer.position) > 2 * len(cloud.position) + 500:
            break
        if len(filling.flaws) > 3 * min(badness[1] for badness, _ in tried) + 10:  # as in a cusp
            break
        more = _with_narrow_faces(skin, region, filling) or _with_nodes(skin, region, filling)
        if not more:
            break
        richer = more
    best = (candidate for _, candidate in sorted(tried[1:], key=lambda pair: pair[0])[:5])
    return next((candidate for candidate in best if _is_sound(candidate, region)), cloud)


def _is_sound(cloud: Cloud, region: Region) -> bool:
    with contextlib.suppress(CaseError):
        return not len(mesh_of(cloud, region, quickly=True).flaws)
    return False


def _with_narrow_faces(skin: Skin, region: Region, filling: Filling) -> Cloud | None:
    """For each facet that lies on a surface of which one of its nodes has no face."""
    cloud, facets, rows = skin.cloud, filling.facets[~filling.fits], {}
    facets = facets[skin.on_boundary[facets].all(axis=1)]
    corners, known = region.to_local(cloud.position[facets]), skin.rows_at(facets)
    for piece in np.unique(skin.piece[known]):
        surface, has = region.surfaces[piece], (skin.piece[known] == piece).any(axis=2)
        offset = surface.offset(corners.reshape(-1, cloud.dimension)).reshape(facets.shape)
        on = (np.abs(offset) <= 8 * region.rounding).all(axis=1) & has.any(axis=1)
        for facet, vertex in np.argwhere(on[:, None] & ~has):
            start, middle = corners[facet, [vertex]], corners[facet].mean(axis=0, keepdims=True)
            normal = surface.direction(start)[0]
            lean = float(normal @ outward(corners[[facet]])[0])
            if abs(lean) > 0.7 and region.parts_at(surface, middle)[0]:
                probe = region.to_world(surface.foot(start + 0.01 * (middle - start)))[0]
                shape = cloud.faces.shape[known[facet][skin.piece[known[facet]] == piece][0]]
                node = facets[facet, vertex]
                rows[node, piece] = node, np.sign(lean) * normal + 0.0, shape, probe
    if not rows:
        return None
    added = Faces(*(np.array(column) for column in zip(*rows.values(), strict=True)))
    return replace(cloud, faces=_joined(cloud.faces, added))


def _joined(first: Faces, second: Faces) -> Faces:
    order = np.argsort(np.append(first.node, second.node), kind="stable")
    columns = zip(vars(first).values(), vars(second).values(), strict=True)
    return Faces(*(np.concatenate(column)[order] for column in columns))


def _with_nodes(skin: Skin, region: Region, filling: Filling) -> Cloud | None:
    cloud, flaws = skin.cloud, filling.flaws
    points, local = region.to_local(cloud.position), cloud.local_spacing / region.scale
    around = filling.facets[np.isin(filling.facets, flaws).any(axis=1)]
    rows = np.flatnonzero(np.isin(cloud.faces.node, np.append(flaws, around)))
    node = cloud.faces.node[rows]
    twins = _across(region, points[node], cloud.faces.normal[rows], local[node])
    beside = np.unique(filling.cells[np.isin(filling.cells, flaws).any(axis=1)])
    sources = np.union1d(flaws, beside[~skin.on_boundary[beside]])
    feet = _feet(region, points[sources], local[sources])
    places, distance = (np.concatenate(pair) for pair in zip(feet, twins, strict=True))
    if richer := _with_some_of(skin, region, places, distance / 2):
        return richer
    a, b = (around[:, end].ravel() for end in np.triu_indices(cloud.dimension, 1))
    size, longest = lengths(points[b] - points[a]), np.zeros(len(points))
    np.maximum.at(longest, np.append(a, b), np.tile(size, 2))
    longest[np.setdiff1d(around, flaws)] = np.inf
    long = size > 0.7 * np.minimum(longest[a], longest[b])
    middles = (points[a] + points[b])[long] / 2
    places, reach = _feet(region, middles, size[long] / 2, with_reach=True)
    return _with_some_of(skin, region, places, reach / 1.5)


def _across(region: Region, points: Array, normal: Array, reach: Array) -> tuple[Array, Array]:
    """Where the normals' lines meet a surface within reach, and how far away."""
    places, distance = [], []
    for surface in region.surfaces:
        for k in np.flatnonzero(np.abs(surface.offset(points)) < reach):
            for step in surface.cuts_line(points[k], normal[k], region.rounding):
                if 100 * region.rounding < abs(step) < reach[k]:
                    places.append(points[k] + step * normal[k])
                    distance.append(abs(step))
    return np.reshape(places, (-1, region.dimension)), np.array(distance)


def _feet(
    region: Region, points: Array, reach: Array, with_reach: bool = False
) -> tuple[Array, Array]:
    """The nearest places on the edges and then the surfaces, and their distance or else reach."""
    near = {surface: np.abs(surface.offset(points)) < reach for surface in region.surfaces}
    singles = [(surface,) for surface, own in near.items() if own.any()]
    pairs = [a + b for a, b in itertools.combinations(singles, 2) if region.dimension == 3]
    places, sizes = [points[:0]], [reach[:0]]
    for surfaces in [*pairs, *singles]:
        if len(own := np.flatnonzero(np.all([near[s] for s in surfaces], axis=0))):
            feet = _onto(surfaces, points[own])
            distance = lengths(feet - points[own])
            places.append(feet[distance < reach[own]])
            sizes.append((reach[own] if with_reach else distance)[distance < reach[own]])
    return np.concatenate(places), np.concatenate(sizes)


def _onto(surfaces: tuple[Surface, ...], points: Array) -> Array:
    """By Newton's method."""
    for _ in range(6 if any(np.isfinite(surface.radius) for surface in surfaces) else 1):
        slopes = np.stack([surface.direction(points) for surface in surfaces], axis=1)
        offsets = np.column_stack([surface.offset(points) for surface in surfaces])
        points = points - (np.linalg.pinv(slopes, 1e-6) @ offsets[..., None])[..., 0]
    return points


def _with_some_of(skin: Skin, region: Region, places: Array, room: Array) -> Cloud | None:
    """With those on the boundary that have no node with the same faces within their room."""
    cloud = skin.cloud
    points = region.to_local(cloud.position)
    if not len(places):
        return None
    gap, nearest = KDTree(points).query(places)
    local = cloud.local_spacing[nearest] / region.scale
    faces = faces_at(region, places, Spacing(float(local.min())))
    normal, room = np.zeros_like(places), np.maximum(room, _CLOSEST * local)
    np.add.at(normal, faces.node, faces.normal)
    # All faces, the old and then the new, of which `present` marks those in the cloud so far.
    node = np.append(cloud.faces.node, len(points) + faces.node)
    at, facing = np.vstack([points, places])[node], np.vstack([cloud.faces.normal, faces.normal])
    tree, present = KDTree(at), np.arange(len(points) + len(places)) < len(points)
    usable = np.flatnonzero((lengths(normal) > 1e-6) & (gap > 1e-4 * local))
    for k in usable[np.argsort(-np.bincount(faces.node)[usable], kind="stable")]:
        near = np.array(tree.query_ball_point(places[k], room[k]))
        near = near[present[node[near]]]
        alike = facing[near] @ faces.normal[faces.node == k].T > 0.9
        rivals = set.intersection(*(set(node[near[column]].tolist()) for column in alike.T))
        is_apart = (lengths(at[near] - places[k]) > 1e-4 * local[k]).all()
        present[len(points) + k] = is_apart and not rivals
    if not (kept := present[len(points) :]).any():
        return None
    own, number = kept[faces.node], len(points) + np.cumsum(kept) - 1
    probe = region.to_world(faces.probe[own])
    added = Faces(number[faces.node[own]], faces.normal[own], faces.shape[own], probe)
    grading = cloud.grading
    return replace(
        cloud,
        position=np.vstack([cloud.position, region.to_world(places[kept])]),
        normal=np.vstack([cloud.normal, normal[kept] / lengths(normal[kept])[:, None]]),
        faces=_joined(cloud.faces, added),
        grading=None if grading is None else np.append(grading, grading[nearest[kept]]),
    )
