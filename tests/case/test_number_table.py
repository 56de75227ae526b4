from pathlib import Path

import numpy as np
import pytest

from kinsim.case.number_table import read_table
from kinsim.errors import CaseError
from kinsim.solvers.meshless.geometry.point_file import read_points

X, Y = (a.ravel() for a in np.meshgrid(np.linspace(0, 2, 7), np.linspace(0, 1, 5)))
COLUMNS = {
    "x": X,
    "y": Y,
    "a": 1.0 * (X == 2) - (X == 0),
    "b": 1.0 * (Y == 1) - (Y == 0),
    "i": np.arange(X.size),
    "0": 0 * X,
    "t": ['"steel, rolled"'] * X.size,
}


def read(folder, header, order, mark=","):
    rows = zip(*(COLUMNS[name] for name in order), strict=True)
    path = folder / "points.csv"
    path.write_text("\n".join([header, *(mark.join(map(str, row)) for row in rows)]))
    return read_points(path)


@pytest.mark.parametrize(
    ("header", "order", "mark"),
    [
        ("y,x,normal_y,normal_x", "yxba", ","),
        (",x,y,nx,ny", "ixyab", ","),
        ("\ty\tx\tny\tnx", "iyxba", "\t"),
        ('"y" "x" "ny" "nx"', "iyxba", " "),
        ("Node ID,y,x,ny,nx", "iyxba", ","),
        ("material,y,x,ny,nx", "tyxba", ","),
        ("Y [mm]; X (mm); N y; N x", "yxba", ";"),
        ("y / m,x / m,ny,nx\nm,m,-,-", "yxba", ","),
        ("y [m]  x [m]  ny  nx", "yxba", " "),
        ("# y x ny nx", "yxba", ","),
        ("Plate 2,,,\ny,x,ny,nx", "yxba", ","),
        ('"Normals:0","Normals:1","Normals:2","Points:0","Points:1","Points:2"', "ab0xy0", ","),
        ("Plate with a hole", "xyab", " "),
        ("A plate, 2 by 1", "xyab", ","),
        ("# made for this test", "xyab", " "),
    ],
)
def test_columns_are_found_by_name(tmp_path, header, order, mark):
    cloud = read(tmp_path, header, order, mark)
    np.testing.assert_array_equal(cloud.position, np.column_stack([X, Y]))
    np.testing.assert_array_equal(np.sign(cloud.normal[:, 0]), COLUMNS["a"])


@pytest.mark.parametrize(
    ("header", "mark"),
    [
        ("y,x,n2,n1", ","),
        ("north,east,out north,out east", ","),
        ("lat lon north east", " "),
        ("0,1,2,3", ","),
        ("# y,x,b,a", ","),
        ("y,x", ","),
    ],
)
def test_a_header_that_is_not_understood_is_refused_with_the_names(tmp_path, header, mark):
    with pytest.raises(CaseError, match=r"the header lacks .* nx, ny, nz"):
        read(tmp_path, header, "yxba", mark)


def test_a_name_may_stand_once(tmp_path):
    with pytest.raises(CaseError, match="has x twice"):
        read(tmp_path, "x,y,nx,ny,X", "xyab0")


def second_column(text):
    Path("table.csv").write_text(text)
    return read_table(Path("table.csv"), {}, "x").numbers([0, 1], ["x", "y"])[:, 1].tolist()


@pytest.mark.parametrize(
    "text",
    [
        '0,"1,200"\n1,"1,325"',
        "0\t1,200\n1\t950",
        "0;1.200\n1;1.325",
        "0,5\t1.200\n1\t950",
        "0.5;1,200\n1;950",
    ],
)
def test_a_mark_that_may_group_thousands_is_refused(text):
    with pytest.raises(CaseError, match=r"line 1 has '1.200', .* write 1200 or 1.2000"):
        second_column(text)


@pytest.mark.parametrize(
    "text",
    [
        "0,1.200\n1,1.325",
        "0;1,200\n1;1,325",
        "0,000\t1,200\n1,000\t1,325",
        "0.5;1.200\n1;1.325",
        "0\t1,2000\n1\t1,325",
    ],
)
def test_a_mark_that_the_file_shows_to_be_decimal_is_read(text):
    assert second_column(text) == [1.2, 1.325]
