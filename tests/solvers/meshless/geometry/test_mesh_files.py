import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest

import kinsim
from kinsim.case.bundled import copy_bundled
from kinsim.errors import CaseError
from kinsim.solvers.meshless.geometry.cloud_file import read_cloud, why_no_side

MESHES = Path(__file__).parent / "meshes"
RINGS = ["ring41.msh", "ring41_binary.msh", "ring22.msh", "ring22_binary.msh", "ring.inp"]


def square(n=4):
    points = np.array([[i / n, j / n, 0] for i in range(n + 1) for j in range(n + 1)])
    low = np.array([i * (n + 1) + j for i in range(n) for j in range(n)])[:, None]
    return points, np.vstack(low + np.array([[[0, n + 1, n + 2]], [[0, n + 2, 1]]]))


def written(path, points, cells, **data):
    meshio.Mesh(points, cells if isinstance(cells, list) else [("triangle", cells)], **data).write(
        path
    )
    return path


def facets_on(cloud, name):
    own = cloud.own_cells
    return own.sides[name][own.faces].all(axis=1)


def solve(tmp_path, mesh, text, solver="meshless-galerkin"):
    case = tmp_path / "case.toml"
    case.write_text(f'solver = "{solver}"\ncloud.file = "{mesh.as_posix()}"\n{text}')
    return kinsim.run(case, tmp_path / "result.h5")


@pytest.mark.parametrize("name", RINGS)
def test_gmsh_output_gives_the_ring_and_its_sides(name):
    cloud = read_cloud(MESHES / name)
    own, ends = cloud.own_cells, cloud.position[cloud.own_cells.facets]
    corners = cloud.position[own.cells]
    assert (np.linalg.det(corners[:, 1:] - corners[:, :1]) > 0).all()
    for side, radius, sign in (("bore", 1, -1), ("rim", 2, 1)):
        on = facets_on(cloud, side)
        assert (on == np.isclose(np.linalg.norm(ends, axis=2), radius).all(axis=1)).all()
        middle = ends[on].mean(axis=1) + own.bulge[on, 0]
        np.testing.assert_allclose(np.linalg.norm(middle, axis=1), radius, rtol=1e-8)
        np.testing.assert_allclose(own.normal[on], sign * ends[on] / radius, atol=1e-3)
    assert not own.bulge[facets_on(cloud, "cuts")].any()
    # The four corners have two faces, and so has the node at which "lower rim" ends. For Abaqus,
    # Gmsh adds a set for each curve, which splits the bore too.
    assert (np.bincount(cloud.faces.node) == 2).sum() == (6 if name == "ring.inp" else 5)
    assert "inside the body" in why_no_side("seam", own)
    assert "group of surfaces" in why_no_side("steel", own)
    assert "(did you mean 'bore'?); its sides are" in why_no_side("boer", own)


@pytest.mark.parametrize("name", RINGS[:4])
def test_a_file_cut_short_is_refused_in_silence(tmp_path, capfd, name):
    data = (MESHES / name).read_bytes()
    for size in range(0, len(data) - 2, 397):
        (path := tmp_path / f"{size}.msh").write_bytes(data[:size])
        with pytest.raises(CaseError, match=r"cloud\.file"):
            read_cloud(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("ending", ["vtu", "vtk", "xdmf", "mesh"])
def test_tags_name_sides_in_a_clockwise_mesh_with_a_spare_node(tmp_path, capfd, ending):
    points, cells = square()
    blocks = [("triangle", cells[:, ::-1]), ("line", np.arange(4)[:, None] + [0, 1])]
    tags = {"tag": [np.full(len(cells), 1), np.full(4, 7)]}
    points = np.vstack([np.add(points, [0, 0, 3]), [9, 9, 9]])
    path = written(tmp_path / f"a.{ending}", points, blocks, cell_data=tags)
    cloud = read_cloud(path)
    np.testing.assert_array_equal(cloud.position, points[:-1, :2])
    np.testing.assert_array_equal(cloud.faces.normal[cloud.own_cells.sides["7"]], [[-1, 0]] * 5)
    path.write_bytes(path.read_bytes()[:60])
    capfd.readouterr()
    with pytest.raises(CaseError, match="damaged"):
        read_cloud(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("ending", ["tec", "mdpa", "off", "ply", "nas"])
def test_no_reader_waits_for_the_rest_of_a_short_file(tmp_path, ending):
    data = written(path := tmp_path / f"a.{ending}", *square()).read_bytes()
    assert len(read_cloud(path).position) == 25
    for size in (4, 20, len(data) // 2):
        path.write_bytes(data[:size])
        with pytest.raises(CaseError):
            read_cloud(path)


def test_a_set_of_points_is_a_side_if_it_spans_facets(tmp_path):
    sets = {"left": np.arange(5), "tip": np.array([24]), "all": np.arange(25)}
    cloud = read_cloud(written(tmp_path / "a.inp", *square(), point_sets=sets))
    assert facets_on(cloud, "left").sum() == 4
    assert set(cloud.own_cells.other_groups) == {"tip", "all"}


def faulty():
    points, cells = square()

    def moved(to):
        return np.where(np.arange(25)[:, None] == 12, to, points), cells

    def beside(shift):
        return np.vstack([points, points + shift]), np.vstack([cells, cells + 25])

    twice, both = beside([1, 1, 0])
    return {
        r"inverted cell.* at x = 0\.[67]": moved([0.8, 0.53, 0]),
        "degenerate cell": moved([0.75, 0.5, 0]),
        "surface in 3D": moved([0.5, 0.5, 0.1]),
        "finite coordinates": moved([np.nan, 0, 0]),
        "without sharing their nodes.* at x = 1,": beside([1, 0.1, 0]),
        "touches itself at x = 1, y = 1": (twice, np.where(both == 25, 24, both)),
        "more than two cells": (points, np.vstack([cells, [6, 12, 20]])),
        "mixes cells.*Recombine": (points, [("triangle", cells), ("quad", [[0, 5, 6, 1]])]),
        "node that the file lacks": (points[:-1], cells),
    }


@pytest.mark.parametrize("cause", faulty())
def test_faulty_meshes_are_refused(tmp_path, cause):
    with pytest.raises(CaseError, match=cause):
        read_cloud(written(tmp_path / "a.vtu", *faulty()[cause]))


def test_a_crack_stays_open_with_a_warning(tmp_path):
    points, cells = square(8)
    slit = np.flatnonzero((points[:, 1] == 0.5) & (points[:, 0] < 0.5))
    twin = np.arange(len(points))
    twin[slit] = len(points) + np.arange(len(slit))
    cells = np.where(points[cells, 1].mean(axis=1, keepdims=True) > 0.5, twin[cells], cells)
    path = written(tmp_path / "a.vtu", np.vstack([points, points[slit]]), cells)
    text = """poisson = {}
    boundary = [{where = "y == 0 or y == 1", dirichlet = "y"}, {neumann = 0}]"""
    with pytest.raises(CaseError, match="across the crack"):
        solve(tmp_path, path, text, "meshless-strong")
    u = solve(tmp_path, path, text).fields["u"]
    assert u[twin[slit[0]]] - u[slit[0]] > 0.5
    assert "has a crack" in read_cloud(path).warnings[0]


@pytest.mark.parametrize("solver", ["meshless-galerkin", "meshless-strong"])
@pytest.mark.parametrize("mesh", ["ring41.msh", "pipe.msh"])
def test_heat_flows_through_a_pipe_wall(tmp_path, mesh, solver):
    text = """poisson = {laplacian = 0, exact = "log(hypot(x, y))"}
    boundary = [{on = "bore", neumann = -1}, {dirichlet = "exact"}]"""
    result = solve(tmp_path, MESHES / mesh, text, solver)
    exact = np.log(np.hypot(*result.fields["position"].T[:2]))
    assert np.abs(result.fields["u"] - exact).max() < 0.02


def test_a_mesh_of_lines_with_a_numbered_end(tmp_path):
    points = np.linspace(0, 1, 9)[:, None] ** 2 * [1, 0, 0]
    blocks = [("line", np.arange(8)[:, None] + [1, 0]), ("vertex", [[8]])]
    path = written(tmp_path / "a.vtu", points, blocks, cell_data={"tag": [[1] * 8, [2]]})
    text = "poisson.laplacian = 2\nboundary = [{on = 2, neumann = 2}, {dirichlet = 0}]"
    np.testing.assert_allclose(
        solve(tmp_path, path, text).fields["u"], points[:, 0] ** 2, atol=1e-8
    )


def test_a_point_file_may_have_the_ending_of_a_mesh(tmp_path):
    (path := tmp_path / "a.msh").write_text("0,-1\n1,0\n2,0\n3,0\n4,1\n")
    assert read_cloud(path).position.shape == (5, 1)


def test_the_arrays_beside_an_xdmf_file_count_as_part_of_it(tmp_path):
    points, cells = square()
    text, sums = "poisson = {}\nboundary = [{dirichlet = 1}]", set()
    for scale in (1, 2):
        (folder := tmp_path / str(scale)).mkdir()
        path = written(tmp_path / "a.xdmf", scale * points, cells)
        result = solve(folder, path, text)
        assert result.fields["position"].max() == scale
        sums.add(result.attributes["cloud.file_sha256"])
    assert len(sums) == 2


def test_new_copies_the_mesh_but_never_over_another(tmp_path):
    copy_bundled("bracket", tmp_path / "a.toml", force=False)
    copy_bundled("bracket", tmp_path / "b.toml", force=False)
    assert "pin" in read_cloud(tmp_path / "bracket.msh").own_cells.sides
    shutil.copy(MESHES / "ring41.msh", tmp_path / "bracket.msh")
    with pytest.raises(CaseError, match=r"bracket\.msh: exists already"):
        copy_bundled("bracket", tmp_path / "c.toml", force=False)
    assert not (tmp_path / "c.toml").exists()
