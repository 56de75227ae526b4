"""Polygons, ellipses and cylinders, alone and combined, against their own equations."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.spatial import KDTree
from scipy.special import ellipe

from kinsim.solvers.meshless.geometry.cloud_builder import build_cloud
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.schema import CloudTable, Shape
from kinsim.solvers.meshless.quality import quality_of

PI = np.pi


def maker(kind, *keys):
    def make(*values, cut=False):
        table = {key: np.asarray(value).tolist() for key, value in zip(keys, values, strict=True)}
        return Shape(**{kind: table}, subtract=cut)

    return make


box, ball = maker("box", "low", "high"), maker("ball", "center", "radius")
polygon, ellipse = maker("polygon", "points"), maker("ellipse", "center", "radii")
cylinder = maker("cylinder", "start", "end", "radius")

COOK = [[0, 0], [48, 44], [48, 60], [0, 44]]
ELL = polygon([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]])
O2, O3, SKEW = [0, 0], [0, 0, 0], np.array([1, 2, 2]) / 3
ROD = cylinder([0, 0, -1], [0, 0, 1], 0.5)
# Each with its volume, if that has a formula, and its nodes with a face for each axis.
DOMAINS = {
    "Cook": ([polygon(COOK)], 1440, 4),
    "L": ([ELL], 3, 6),
    "elliptic hole": ([box([-2, -1], [2, 1]), ellipse(O2, [1, 0.5], cut=True)], 8 - PI / 2, 4),
    "LE1": (
        [
            ellipse(O2, [3.25, 2.75]),
            ellipse(O2, [2, 1], cut=True),
            box([-4, -4], [0, 4], cut=True),
            box([-4, -4], [4, 0], cut=True),
        ],
        PI / 4 * (3.25 * 2.75 - 2),
        4,
    ),
    "fillet": ([ELL, box([1, 1], [1.5, 1.5]), ball([1.5, 1.5], 0.5, cut=True)], 3.25 - PI / 16, 7),
    "elliptic fillet": (
        [ELL, box([1, 1], [1.7, 1.5]), ellipse([1.7, 1.5], [0.7, 0.5], cut=True)],
        3.35 - 0.35 * PI / 4,
        7,
    ),
    "shared side": ([polygon([O2, [2, 0], [0, 1]]), polygon([[2, 0], [1, 2], [0, 1]])], 2.5, 4),
    "house": ([box(O2, [2, 1]), polygon([[0, 1], [2, 1], [1, 2]])], 3, 5),
    "crossed ellipses": ([ellipse(O2, [2, 1]), ellipse(O2, [1, 2])], 8 * np.arctan(2), 4),
    "ellipsoid": ([ellipse(O3, [1.5, 1, 0.8])], 1.6 * PI, 0),
    "skew pipe": ([cylinder(O3, SKEW, 1), cylinder(O3, SKEW, 0.5, cut=True)], 0.75 * PI, 0),
    "quarter pipe": (
        [
            cylinder(O3, [0, 0, 1], 2),
            cylinder([0, 0, -1], [0, 0, 2], 1, cut=True),
            box([-2, -2, 0], [0, 2, 1], cut=True),
            box([-3, -3, -1], [3, 0, 2], cut=True),
        ],
        0.75 * PI,
        8,
    ),
    "drilled": (
        [box([-1] * 3, [1] * 3), cylinder([0, 0, -1], [0, 0, 1], 0.5, cut=True)],
        8 - PI / 2,
        8,
    ),
    "equal cross": ([ROD, cylinder([-1, 0, 0], [1, 0, 0], 0.5)], PI - 2 / 3, 0),
    "unequal cross": ([ROD, cylinder([-1, 0.1, 0], [1, 0.1, 0.2], 0.3)], None, 0),
    "tangent branch": ([ROD, cylinder([-1, 0.2, 0], [1, 0.2, 0], 0.3)], None, 0),
    "capsule": ([cylinder(O3, SKEW, 0.5), ball(SKEW, 0.5)], PI / 4 + PI / 12, 0),
    "dished end": ([ROD, ellipse([0, 0, 1], [0.5, 0.5, 0.3])], PI / 2 + PI / 20, 0),
    "stacked": ([ROD, cylinder([0, 0, 2], [0, 0, 1], 0.5)], 0.75 * PI, 0),
    "twin rods": ([ROD, cylinder([0.5, 0, -1], [0.5, 0, 1], 0.5)], 2 * PI / 3 + 3**0.5 / 4, None),
    "rounded edge": (
        [
            box([-1, -1, -1], [0.5, 0.5, 1]),
            box([0, 0, -1], [0.5, 0.5, 1], cut=True),
            ROD,
        ],
        4 + PI / 8,
        None,
    ),
    "bitten ellipsoid": ([ellipse(O3, [1.5, 1, 0.8]), ball([1, 0.5, 0.4], 0.7, cut=True)], None, 0),
    "crossed spheroids": (
        [ellipse(O3, [2, 1, 1]), ellipse(O3, [1, 2, 1])],
        16 / 3 * 2 * np.arctan(2),
        0,
    ),
}


def level(shape, points):
    """Zero on the shape's boundary, and with its normal as the direction of the gradient."""
    if solid := shape.box:
        return np.maximum(solid.low - points, points - solid.high).max(axis=1)
    if solid := shape.ball:
        return np.linalg.norm(points - solid.center, axis=1) - solid.radius
    if solid := shape.ellipse:
        return np.linalg.norm((points - solid.center) / solid.radii, axis=1) - 1
    if solid := shape.cylinder:
        axis = np.subtract(solid.end, solid.start)
        length, relative = np.linalg.norm(axis), points - solid.start
        radial = np.linalg.norm(np.cross(relative, axis), axis=1) / length - solid.radius
        return np.maximum(radial, np.abs(relative @ axis / length - length / 2) - length / 2)
    z, a = (points @ [1, 1j])[:, None], np.array(shape.polygon.points) @ [1, 1j]
    b = np.roll(a, -1)
    distance = np.abs(z - a - ((z - a) / (b - a)).real.clip(0, 1) * (b - a)).min(axis=1)
    winding = np.angle((b - z) * np.conj(a - z)).sum(axis=1)
    return np.where(np.abs(winding) > PI, -distance, distance)


def inside(shapes, points):
    found = np.zeros(len(points), bool)
    for shape in shapes:
        found[level(shape, points) < 1e-13] = not shape.subtract
    return found


def assert_on_the_true_boundary(shapes, cloud):
    faces, h = cloud.faces, cloud.local_spacing[cloud.faces.node, None]
    assert inside(shapes, cloud.position[~cloud.on_boundary]).all()
    assert inside(shapes, faces.probe - 1e-7 * h * faces.normal).all()
    assert not inside(shapes, faces.probe + 1e-7 * h * faces.normal).any()
    for index, shape in enumerate(shapes):
        own = faces.shape == index
        assert np.abs(level(shape, cloud.position[faces.node[own]])).max(initial=0) < 1e-10
        own &= np.bincount(faces.node)[faces.node] == 1
        points, steps = faces.probe[own], 1e-6 * cloud.spacing * np.eye(cloud.dimension)
        slope = np.transpose([level(shape, points + e) - level(shape, points - e) for e in steps])
        slope /= np.linalg.norm(slope, axis=1, keepdims=True) * (-1 if shape.subtract else 1)
        np.testing.assert_allclose(faces.normal[own], slope, atol=1e-6)


def assert_edges_are_lined(shapes, cloud):
    """Wherever the normal jumps between two close nodes, a node with several faces is near."""
    faces, h = cloud.faces, cloud.spacing
    points, shared = cloud.position[faces.node], np.bincount(faces.node)[faces.node] > 1
    a, b = KDTree(points).query_pairs(1.5 * h, output_type="ndarray").T
    cosine = (faces.normal[a] * faces.normal[b]).sum(axis=1)
    jumps = (faces.shape[a] != faces.shape[b]) & (cosine > 0)
    middles = (points[a] + points[b])[jumps] / 2
    assert KDTree(points[shared]).query(middles)[0].max(initial=0) < 2.5 * h


@pytest.mark.parametrize("name", DOMAINS)
def test_parts_have_their_volume_corners_and_even_nodes(name):
    shapes, volume, corners = DOMAINS[name]
    cloud, region = build_cloud(shapes, CloudTable(), 0), Region(shapes)
    assert_on_the_true_boundary(shapes, cloud)
    assert_edges_are_lined(shapes, cloud)
    # In 3D a grid has some ten steps across, and each axis rounds to whole ones.
    assert len(cloud.position) == pytest.approx(2000, rel=0.05 * cloud.dimension)
    assert corners in (None, (np.bincount(cloud.faces.node) >= cloud.dimension).sum())
    if volume:
        assert region.volume * region.scale**cloud.dimension == pytest.approx(volume, rel=5e-3)
    quality = quality_of(cloud, shapes)
    assert quality["separation"] > 0.15 * cloud.spacing
    assert quality["fill_distance"] < 2.3 * cloud.spacing
    assert not cloud.warnings


def star(rng, center, count):
    angle = 2 * PI * (np.arange(count) + 0.8 * rng.random(count)) / count
    return center + rng.uniform(0.5, 1, (count, 1)) * np.column_stack(
        [np.cos(angle), np.sin(angle)]
    )


def random_shapes(seed):
    rng, dimension = np.random.default_rng(seed), 2 + seed % 2
    shapes = []
    for index in range(3):
        center, size = rng.uniform(-0.7, 0.7, dimension), rng.uniform(0.5, 1, dimension)
        cut, way = index == 2, rng.normal(size=dimension)
        own = (
            polygon(star(rng, center, rng.integers(4, 14)), cut=cut)
            if dimension == 2
            else cylinder(center - way, center + way, 0.7 * size[0], cut=cut)
        )
        others = box(center - size, center + size, cut=cut), ball(center, size[0], cut=cut)
        shapes.append([own, own, ellipse(center, size, cut=cut), *others][rng.integers(5)])
    return shapes


@pytest.mark.parametrize("seed", range(12))
def test_random_combinations(seed):
    shapes = random_shapes(seed)
    cloud = build_cloud(shapes, CloudTable(count=1500, layout="grid"), 0)
    assert_on_the_true_boundary(shapes, cloud)
    assert_edges_are_lined(shapes, cloud)


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (polygon(COOK), 60 + np.hypot(48, 44) + np.hypot(48, 16)),
        (ellipse(O2, [5, 3]), 20 * ellipe(0.64)),
        (ellipse(O3, [3, 5, 3]), 18 * PI * (1 + np.arcsin(0.8) / 0.48)),
        (cylinder(O3, 3 * SKEW, 1), 8 * PI),
    ],
)
def test_areas(shape, area):
    region = Region([shape])
    assert region.area * region.scale ** (region.dimension - 1) == pytest.approx(area, rel=0.02)


def test_a_polygon_has_one_cloud_however_it_is_written():
    def nodes(points):
        return build_cloud([polygon(points)], CloudTable(count=200), 0).position

    with_collinear = [[0, 0], [16, 44 / 3], [48, 44], [48, 52], [48, 60], [48, 60], [0, 44]]
    for points in (COOK[::-1], COOK[2:] + COOK[:2], COOK + COOK[:1], with_collinear):
        np.testing.assert_array_equal(nodes(points), nodes(COOK))


def test_each_of_many_corners_has_a_node_with_both_normals():
    angle = np.linspace(0, 2 * PI, 600, endpoint=False)
    corners = (1 + 0.3 * np.cos(7 * angle)) * np.array([np.cos(angle), np.sin(angle)])
    shapes = [polygon(corners.T), ball(O2, 0.3, cut=True)]
    cloud = build_cloud(shapes, CloudTable(count=3000), 0)
    assert_on_the_true_boundary(shapes, cloud)
    distance, node = KDTree(cloud.position).query(corners.T)
    assert distance.max() < 1e-14
    assert (np.bincount(cloud.faces.node)[node] == 2).all()
    assert (~cloud.on_boundary).sum() == pytest.approx(2800, rel=0.05)


@pytest.mark.parametrize(
    ("make", "values", "cause"),
    [
        (polygon, [[O2, [2, 2], [2, 0], [0, 2]]], r"itself at \(1, 1\)"),
        (polygon, [[O2, [4, 0], [4, 2], [2, 0], [0, 2]]], r"itself at \(2, 0\)"),
        (polygon, [[O2, [1, 1], [2, 0], [2, 2], [1, 1], [0, 2]]], r"itself at \(1, 1\)"),
        (polygon, [[O2, [3, 0], [2, 0], [2, 2]]], r"itself at \(2, 0\)"),
        (polygon, [[O2, [1, 1], [2, 2]]], "encloses nothing"),
        (polygon, [[O2, O2, O2]], "encloses nothing"),
        (polygon, [[]], "encloses nothing"),
        (polygon, [[O3, O3, O3]], "point 0 has 3 coordinates"),
        (polygon, [np.zeros((10_001, 2))], "limit is 10000"),
        (ellipse, [O2, [1, 2, 3]], "differ in length"),
        (ellipse, [O2, [1, 0]], "greater than 0"),
        (cylinder, [O2, [1, 0], 1], "need 3 coordinates"),
        (cylinder, [O3, O3, 1], "has no length"),
    ],
)
def test_refusals(make, values, cause):
    with pytest.raises(ValidationError, match=cause):
        make(*values)
