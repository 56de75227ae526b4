import sys

import meshio
import numpy as np
import pytest

import kinsim
from kinsim.errors import CaseError
from kinsim.results.exports import export
from kinsim.runner.figure import draw


@pytest.fixture(scope="module", params=[1, 2, 3])
def holed(request, tmp_path_factory):
    d = request.param
    case = {
        "solver": "meshless-strong",
        "shape": [
            {"box": {"low": [-1] * d, "high": [1] * d}},
            {"ball": {"center": [0] * d, "radius": 0.5}, "subtract": True},
        ],
        "cloud": {"count": [40, 500, 2000][d - 1]},
        "poisson": {"exact": "sin(x)"},
        "boundary": [{"dirichlet": "exact"}],
    }
    return d, kinsim.run(case, output=tmp_path_factory.mktemp("holed") / "holed.h5")


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
def test_exported_cells_fill_the_domain_but_not_the_hole(holed, suffix):
    d, result = holed
    mesh = meshio.read(export(result, result.path.with_suffix(suffix)))
    corners = mesh.points[mesh.cells[0].data][..., :d]
    volume = np.linalg.det(corners[:, 1:] - corners[:, :1]).sum() / [1, 2, 6][d - 1]
    assert volume == pytest.approx(2**d - [1, np.pi / 4, np.pi / 6][d - 1], rel=0.01)
    np.testing.assert_array_equal(mesh.point_data["u"].ravel(), result.fields["u"])


def test_export_without_meshio_names_the_extra(holed, monkeypatch):
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(CaseError, match="extra `vtk`"):
        export(holed[1])


def test_overlaid_figures_show_solution_and_error(holed):
    d, result = holed
    titles = [axes.get_title() for axes in draw([result, result]).axes]
    assert titles.count("solution u") == titles.count("error") == min(d, 2)
