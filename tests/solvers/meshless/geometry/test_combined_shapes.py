"""Polygons, ellipses and cylinders, alone and combined, against their own equations."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.spatial import KDTree
from scipy.special import ellipe

import kinsim
from kinsim.solvers.meshless.geometry.cloud_builder import build_cloud
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.schema import CloudTable
from kinsim.solvers.meshless.quality import quality_of
from kinsim.solvers.meshless.sph.quadrature import quadrature_of
from kinsim.solvers.meshless.sph.walls import Walls
from meshless_cases import case_of, order_of, solved
from parts import (
    COOK,
    DOMAINS,
    O2,
    O3,
    PI,
    SKEW,
    assert_on_the_true_boundary,
    ball,
    box,
    cylinder,
    ellipse,
    polygon,
    tables_of,
)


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
    assert 3000 < len(cloud.position) < 3000 + 600  # Corners closer than the spacing are extra.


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


@pytest.mark.parametrize("name", ["Cook", "LE1", "elliptic hole", "house"])
def test_the_weak_form_converges(name):
    # It is harmonic, as the nodal volumes integrate a source unevenly beside a slanted wall.
    exact = "exp(x/{0})*cos(y/{0} + 1)".format(30 if name == "Cook" else 2)
    boundary = [{"where": "x <= 0", "dirichlet": "exact"}, {"neumann": "exact"}]
    case = case_of(tables_of(name), boundary, solver="meshless-weak", poisson={"exact": exact})
    runs = [solved(case, {"cloud.count": count}) for count in (500, 2000)]
    assert order_of(runs) > 1.8
    assert runs[-1].l2_error < 5e-3


def test_nodes_carried_around_an_ellipse_stay_inside_and_even():
    shape = [{"ellipse": {"center": O2, "radii": [2, 1]}}]
    flow = {"velocity": [f"{v}*(1 - x^2/4 - y^2)" for v in ("-2*y", "x/2")]}
    case = {"solver": "meshless-advection", "shape": shape, "cloud": {"count": 600}, "flow": flow}
    case["time"] = {"step": 0.1, "end": 2}
    free, held = (kinsim.run(case | {"shifting": {"rate": r, "relax": 40}}) for r in (0, 0.1))
    assert held["defect"][-1] < free["defect"][-1] / 4
    assert np.linalg.norm(held.fields["position"][-1] / [2, 1], axis=1).max() < 1 + 1e-12


def test_a_polygon_mirrors_nodes_as_the_boxes_that_make_it_do():
    u = [O2, [3, 0], [3, 2], [2, 2], [2, 1], [1, 1], [1, 2], [0, 2]]
    boxes = [box(O2, [3, 2]), box([1, 1], [2, 3], cut=True)]
    rule = quadrature_of(build_cloud(boxes, CloudTable(count=500), 0), Region(boxes))
    ours, theirs = (
        Walls(Region(shapes), rule, 2.5 * rule.spacing).mirrored(rule.position)[0]
        for shapes in ([polygon(u)], boxes)
    )
    # On the line of a wall that a cut made, rounding decides whether a node is mirrored.
    ours, theirs = (p[np.abs(np.abs(p[:, 0] - 0.5) - 1 / 6) > 1e-9] for p in (ours, theirs))
    assert len(ours) == len(theirs)
    assert KDTree(ours).query(theirs)[0].max() < 1e-12
