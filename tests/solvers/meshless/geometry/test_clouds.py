import numpy as np
import pytest

from kinsim.errors import CaseError
from kinsim.solvers.meshless.geometry.cloud_builder import build_cloud
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.schema import CloudTable, Shape
from kinsim.solvers.meshless.quality import quality_of


def box(low, high, subtract=False):
    return Shape(box={"low": low, "high": high}, subtract=subtract)


def ball(center, radius, subtract=False):
    return Shape(ball={"center": center, "radius": radius}, subtract=subtract)


def cloud_of(shapes, **table):
    return build_cloud(shapes, CloudTable(**table), 0)


SQUARE, CUBE = box([0, 0], [1, 1]), box([0, 0, 0], [1, 1, 1])
DOMAINS = {  # with the number of corners
    "intervals": ([box([0], [1]), ball([0.5], 0.1, True)], 4),
    "disk": ([ball([0, 0], 1)], 0),
    "quarter plate": ([SQUARE, ball([0, 0], 0.3, True)], 5),
    "L by a cut": ([SQUARE, box([0.5, 0.5], [1, 1], True)], 6),
    "L by touching": ([SQUARE, box([1, 0], [2, 0.5])], 7),
    "two disks": ([ball([0, 0], 1), ball([1, 0.2], 0.7)], 2),
    "ball": ([ball([0, 0, 0], 1)], 0),
    "bitten cube": ([CUBE, ball([0, 0, 0], 0.5, True)], 10),
}


@pytest.mark.parametrize("name", DOMAINS)
def test_default_clouds_are_even_with_outward_normals_and_every_corner(name):
    shapes, corners = DOMAINS[name]
    cloud, region = cloud_of(shapes), Region(shapes)
    faces, h = cloud.faces, cloud.spacing
    assert len(cloud.position) == pytest.approx(2000, rel=0.08)
    assert (np.bincount(faces.node) >= cloud.dimension).sum() == corners
    assert not region.inside(region.to_local(faces.probe + 1e-4 * h * faces.normal)).any()
    assert region.inside(region.to_local(faces.probe - 1e-4 * h * faces.normal)).all()
    assert region.inside(region.to_local(cloud.position[~cloud.on_boundary])).all()
    assert quality_of(cloud, shapes)["separation"] > 0.25 * h
    assert quality_of(cloud, shapes)["fill_distance"] < 2.2 * h
    assert not cloud.warnings


@pytest.mark.parametrize("count", [671, 2541, 9881])
def test_a_grid_that_fits_has_the_count(count):
    assert len(cloud_of([box([0, -2.5], [30, 2.5])], count=count, layout="grid").position) == count


def test_halton_square_and_grid_quality():
    cloud = cloud_of([SQUARE], count=17**2, layout="halton")
    assert (len(cloud.position), cloud.on_boundary.sum()) == (289, 64)
    assert cloud.spacing == pytest.approx(1 / 16)
    grid = cloud_of([SQUARE], count=17**2)
    assert quality_of(grid, [SQUARE])["fill_distance"] == pytest.approx(np.sqrt(2) / 16)
    assert quality_of(grid, [SQUARE])["separation"] == pytest.approx(1 / 32)


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1, 1e5)])
@pytest.mark.parametrize("layout", [None, "fibonacci", "halton", "random"])
def test_clouds_follow_scale_and_shift(scale, shift, layout):
    def nodes(s, o):
        shapes = [box([o, o], [o + s, o + s]), ball([o, o], 0.3 * s, True)]
        return (cloud_of(shapes, count=500, layout=layout).position - o) / s

    np.testing.assert_allclose(nodes(scale, shift), nodes(1, 0), atol=1e-7)


def test_empty_swallowed_and_thin_shapes():
    with pytest.raises(CaseError, match="nothing is left"):
        cloud_of([SQUARE, ball([0, 0], 2, True)])
    assert "shape.1: has no" in cloud_of([SQUARE, ball([0.5, 0.5], 0.2)]).warnings[0]
    assert "too thin" in cloud_of([SQUARE, box([1, 0.5], [2, 0.51])]).warnings[0]


POINTS = "0,0,-1,-1\n1,0,1,-1\n0.5,0.5,,\n\n1,1,1,1\n0,1,-1,1"


@pytest.mark.parametrize("header", ["", "My 5 points\nX,Y,NX,NY\n"])
@pytest.mark.parametrize(("mark", "point"), [",.", ";,", "\t.", "\t,", " ."])
def test_point_file_forms(tmp_path, header, mark, point):
    (path := tmp_path / "p.csv").write_text(
        (header + POINTS).replace(",", mark).replace(".", point)
    )
    cloud = cloud_of([], file=str(path))
    assert cloud.position.tolist() == [[0, 0], [1, 0], [0.5, 0.5], [1, 1], [0, 1]]
    assert cloud.faces.node.tolist() == [0, 1, 3, 4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (POINTS + "\n1,0", "lines 2 and 7 are duplicate"),
        (POINTS + "\n1,nan", "line 7 has 'nan'"),
        ("x,y,nx,ny\nN/A,2\n" + POINTS, "line 2 has 'N/A'"),
        (POINTS + "\n#REF!,2", "line 7 has '#REF!'"),
        ("N/A,2,0,0\n" + POINTS, "line 1 has 'N/A'"),
        ("1,1\n2,1\n3,2\n4,1", "too many points have a normal"),
        ("0,0,-1,-1\n1,1\n2,2\n3,3,1,1", "collinear"),
    ],
)
def test_point_file_refusals(tmp_path, text, cause):
    (path := tmp_path / "p.csv").write_text(text)
    with pytest.raises(CaseError, match=cause):
        cloud_of([], file=str(path))
