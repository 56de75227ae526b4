import math
import re

import numpy as np
import pytest

from kinsim.errors import CaseError
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.cloud_builder import build_cloud
from kinsim.solvers.meshless.geometry.mesh import mesh_of
from kinsim.solvers.meshless.geometry.point_faces import faces_of
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.schema import CloudTable, Shape
from kinsim.solvers.meshless.geometry.thin_parts import check_resolved


def box(low, high):
    return {"box": {"low": low, "high": high}}


def ball(center, radius):
    return {"ball": {"center": center, "radius": radius}}


def polygon(*points):
    return {"polygon": {"points": points}}


def cut(shape):
    return shape | {"subtract": True}


SQUARE, CUBE = box([0, 0], [1, 1]), box([0, 0, 0], [1, 1, 1])
DRILL = {"cylinder": {"start": [0.5, 0.5, -1], "end": [0.5, 0.5, 2], "radius": 0.25}}
BODIES = {
    "two rods": ([box([0], [1]), cut(box([0.4], [0.5]))], 0.9),
    "far plate": ([box([1e6] * 2, [1e6 + 1] * 2), cut(ball([1e6] * 2, 0.5))], 1 - np.pi / 16),
    "slit": ([SQUARE, cut(box([0.43, 0.5], [2, 0.51]))], 1 - 0.0057),
    "narrow notch": ([SQUARE, cut(polygon([0.3, 0.47], [1.7, 0.51], [1.7, 0.55]))], 0.993),
    "sharp tip": ([SQUARE, polygon([1, 0.4], [3, 0.5], [1, 0.53])], 1.13),
    "cusps": ([SQUARE, cut(ball([1, 1], 0.998))], 1 - np.pi / 4 * 0.998**2),
    "flush boxes": ([CUBE, box([0.7, 0, 0], [1.77, 0.56, 1])], 1 + 0.77 * 0.56),
    "notched cube": ([CUBE, cut(box([0.52, 0.45, 0.57], [2, 2, 2]))], 1 - 0.48 * 0.55 * 0.43),
    "drilled cube": ([CUBE, cut(DRILL)], 1 - np.pi / 16),
    "two balls": ([ball([0, 0, 0], 1), ball([1.9, 0, 0], 1)], np.pi * (8 / 3 - 0.059 / 12)),
    "egg": ([{"ellipse": {"center": [0, 0, 0], "radii": [1, 0.6, 0.3]}}], 0.24 * np.pi),
}


def built(shapes, count=1500, layout=None):
    shapes = [Shape.model_validate(shape) for shape in shapes]
    return build_cloud(shapes, CloudTable(count=count, layout=layout), 0), Region(shapes)


def as_point_file(cloud):
    return Cloud(
        cloud.position, cloud.normal, faces_of(cloud.position, cloud.normal), cloud.spacing
    )


def curved_volume(mesh):
    x, d = mesh.position, mesh.position.shape[1]
    volumes = np.linalg.det(x[mesh.cells[:, 1:]] - x[mesh.cells[:, :1]]) / math.factorial(d)
    assert volumes.min() > 0
    if d == 1:
        return volumes.sum()
    e = x[mesh.facets[:, 1:]] - x[mesh.facets[:, :1]]
    bubble = np.cross(e[:, 0], e[:, 1]) / 6 if d == 3 else e[:, 0, ::-1] * [2 / 3, -2 / 3]
    return volumes.sum() + np.einsum("fei,fi->", mesh.bulge, bubble)


@pytest.mark.parametrize("layout", [None, "random"])
@pytest.mark.parametrize("name", BODIES)
def test_curved_cells_fill_the_body_and_their_facets_are_its_boundary(name, layout):
    shapes, volume = BODIES[name]
    cloud, region = built(shapes, layout=layout)
    check_resolved(cloud, region)
    mesh, d = mesh_of(cloud, region), cloud.dimension
    assert curved_volume(mesh) == pytest.approx(volume, rel=5e-4 if mesh.bulge.any() else 1e-12)
    assert len(np.unique(mesh.cells)) == len(cloud.position)
    np.testing.assert_array_equal(np.unique(mesh.facets), np.flatnonzero(cloud.on_boundary))
    np.testing.assert_array_equal(cloud.faces.node[mesh.faces], mesh.facets)
    sides = np.sort(np.vstack([np.delete(mesh.cells, k, axis=1) for k in range(d + 1)]))
    sides, times = np.unique(sides, axis=0, return_counts=True)
    assert times.max() == 2
    np.testing.assert_array_equal(sides[times == 1], np.unique(np.sort(mesh.facets), axis=0))


@pytest.mark.parametrize("name", ["two rods", "far plate", "slit", "flush boxes", "drilled cube"])
def test_normals_alone_give_the_body(name):
    shapes, volume = BODIES[name]
    cloud = as_point_file(built(shapes)[0])
    check_resolved(cloud, None)
    assert curved_volume(mesh_of(cloud, None)) == pytest.approx(volume, rel=3e-3)


def test_the_bulge_of_a_rim_lies_on_both_its_faces():
    mesh = mesh_of(*built([ball([0, 0, 0], 1), cut(box([-2, -2, 0.5], [2, 2, 2]))]))
    ends = mesh.position[mesh.facets[:, [[0, 1], [0, 2], [1, 2]]]]
    on_both = np.isclose(ends[..., 2], 0.5) & np.isclose(np.linalg.norm(ends, axis=3), 1)
    middle = (ends.mean(axis=2) + mesh.bulge)[on_both.all(axis=2)]
    assert len(middle) > 50
    np.testing.assert_allclose(middle[:, 2], 0.5, atol=1e-12)
    np.testing.assert_allclose(np.linalg.norm(middle, axis=1), 1, atol=1e-12)


@pytest.mark.parametrize(
    ("shapes", "place"),
    [
        ([SQUARE, cut(ball([0.5, 0.6], 0.385))], (0.5, 0.99)),
        ([CUBE, box([0, 0, 0.5], [2, 1, 0.6])], (1.5, 0.5, 0.55)),
    ],
)
def test_a_thin_wall_is_refused_with_its_place_and_a_count_that_does(shapes, place):
    with pytest.raises(CaseError, match="fewer than three nodes") as refusal:
        check_resolved(*built(shapes))
    at, count = re.search(r"at \((.*)\); raise it to about (\d+)", str(refusal.value)).groups()
    at = np.array(at.split(","), float)
    np.testing.assert_allclose(at, place, atol=0.5)
    assert at[-1] == pytest.approx(place[-1], abs=0.01)
    check_resolved(*built(shapes, int(count)))


def test_a_hole_without_nodes_is_refused():
    with pytest.raises(CaseError, match=r"lose shape.1 at \(0.5, 0.6\)"):
        check_resolved(*built([SQUARE, cut(ball([0.5, 0.6], 1e-7))]))


def test_a_point_outside_the_boundary_points_is_refused():
    cloud = built([SQUARE], 100)[0]
    position = np.vstack([cloud.position, [1.2, 0.5]])
    stray = Cloud(position, np.vstack([cloud.normal, [0, 0]]), cloud.faces, cloud.spacing)
    with pytest.raises(CaseError, match=r"cloud.file: .* enclose the node at \(1.2, 0.5\)"):
        mesh_of(as_point_file(stray), None)
