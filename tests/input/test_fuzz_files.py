"""Damaged profiles, headers and meshes are read or refused."""

import random
import re
from pathlib import Path

import meshio
import numpy as np
import pytest

from fuzzing import survive
from kinsim.errors import CaseError
from kinsim.kinetic import profiles
from kinsim.solvers.meshless.geometry import cloud_file

COUNTS = pytest.mark.parametrize("count", [10, pytest.param(500, marks=pytest.mark.stress)])
MESHES = Path(__file__).parents[1] / "solvers/meshless/geometry/meshes"
WORDS = ["", "0", "1", "-1", "2", "7", "99999", "4000000000", "1e99", "1e-320", "nan", "x", "nx"]
MARKS = [*"\"'#,;\t\n\r ()[]/*$\0−é", "\ufeff", '""', ",,", "\n\n", "density", "Points:0"]
GRID = [(x, y, (x == 3) - (x == 0), (y == 3) - (y == 0)) for x in range(4) for y in range(4)]


def damaged(data, count, seed):
    draw = random.Random(seed)
    for number in range(count):
        copy = data
        for _ in range(draw.choice([1, 1, 2, 4])):
            copy = _edited(copy or b"0", draw)
        yield f"copy {number}", copy


def _edited(data, draw):
    at = int(len(data) * draw.random() ** draw.choice([1, 3]))  # Headers come first.
    before, after = data[:at], data[at:]
    lines, kind = after.split(b"\n"), draw.randrange(10)
    if kind == 0:
        return before
    if kind == 1:
        return before + bytes([draw.randrange(256)]) + after[1:]
    if kind == 2:  # A line is lost, or comes twice.
        return before + b"\n".join(lines[:1] + lines[1:2] * draw.choice([0, 2]) + lines[2:])
    if kind < 5:
        return before + draw.choice(MARKS).encode() + after
    return before + re.sub(rb"(?<=[\s,;])[-+.\w]+", draw.choice(WORDS).encode(), after, count=1)


def read_cloud(name, data):
    Path(name).write_bytes(data)
    cloud_file._read.cache_clear()
    cloud = cloud_file.read_cloud(Path(name))
    assert np.isfinite(cloud.position).all() and cloud.spacing > 0
    np.testing.assert_allclose(np.linalg.norm(cloud.faces.normal, axis=1), 1)


def table(header, rows, mark):
    return "\n".join([header, *(mark.join(map(str, row)) for row in rows)]).encode()


@COUNTS
@pytest.mark.parametrize(
    ("header", "mark"),
    [("", " "), ("x;density;drift;temperature", ";"), ('Shot 4\n"x [m]",density,drift,note', ",")],
)
def test_profiles(header, mark, count):
    def attempt(data):
        Path("profile.csv").write_bytes(data)
        profiles._read.cache_clear()
        read = profiles.ProfileTable(Path("profile.csv"), "initial.0.file", (0, 1))
        read.require_one_source(set())
        assert (np.diff(read.x) >= 0).all()
        assert all(np.isfinite(column).all() for column in read.columns.values())

    data = table(header, [(x / 4, 1 + x / 8, -x, 2.5) for x in range(5)], mark)
    attempt(data)
    survive(damaged(data, count, header), attempt)


@COUNTS
@pytest.mark.parametrize(
    ("header", "mark"),
    [('"Points:0","Points:1","Normals:0","Normals:1"', ","), ("# x (m)\ty (m)\tnx\tny", "\t")],
)
def test_headers(header, mark, count):
    data = table(header, GRID, mark)
    read_cloud("points.csv", data)
    survive(damaged(data, count, header), lambda copy: read_cloud("points.csv", copy))


@COUNTS
@pytest.mark.parametrize(
    "name",
    [
        *("ring22.msh", "ring22_binary.msh", "ring41.msh", "ring41_binary.msh", "ring.inp"),
        *("cube.vtk", "cube.vtu", "cube.mesh", "cube.bdf", "square.off", "square.ply"),
    ],
)
def test_meshes(name, count):
    path = MESHES / name
    if not path.exists():
        corners = np.array([[x, y, z] for z in (0, 1) for y in (0, 1) for x in (0, 1)], float)
        cube = [[0, 1, 2, 4], [3, 2, 1, 7], [5, 1, 4, 7], [6, 4, 2, 7], [1, 2, 4, 7]]
        cells = {"tetra": cube} if "cube" in name else {"triangle": [[0, 1, 2], [1, 3, 2]]}
        as_text = {"binary": False} if name.endswith((".vtk", ".vtu", ".ply")) else {}
        meshio.Mesh(corners, cells).write(path := Path(name), **as_text)
    data = path.read_bytes()
    read_cloud(name, data)
    survive(damaged(data, count, name), lambda copy: read_cloud(name, copy))


def one_triangle(version, numbers, count=3):
    a, b, c = numbers
    if version == "2.2":
        nodes, cells = f"{count}\n{a} 0 0 0\n{b} 1 0 0\n{c} 0 1 0", f"1\n1 2 2 1 1 {a} {b} {c}"
    else:
        nodes = f"1 {count} 1 3\n2 1 0 3\n{a}\n{b}\n{c}\n0 0 0\n1 0 0\n0 1 0"
        cells = f"1 1 1 1\n2 1 2 1\n1 {a} {b} {c}"
    sections = {"MeshFormat": f"{version} 0 8", "Nodes": nodes, "Elements": cells}
    return "".join(f"${name}\n{body}\n$End{name}\n" for name, body in sections.items()).encode()


@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_node_numbers_may_have_gaps_but_must_name_one_node_each(version):
    read_cloud("one.msh", one_triangle(version, (7, 2, 900)))
    for numbers, count, message in [
        ((1, 2, 100_000_001), 3, "number 100000001, outside 1 to 100,000,000"),
        ((0, 1, 2), 3, "number 0, outside"),
        ((1, 2, 2), 3, "two nodes with the number 2"),
        ((1, 2, 3), 4, "announces 4 nodes and holds 3"),
    ]:
        with pytest.raises(CaseError, match=message):
            read_cloud("one.msh", one_triangle(version, numbers, count))
