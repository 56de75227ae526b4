import itertools

import meshio
import numpy as np
import pytest

import kinsim
from drawn import panels_of
from kinsim.results.exports import export
from kinsim.runner.figure import draw


@pytest.fixture(scope="module", params=itertools.product([1, 2, 3], ["strong", "galerkin"]))
def holed(request, tmp_path_factory):
    d, solver = request.param
    case = {
        "solver": f"meshless-{solver}",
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
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / [1, 2, 6][d - 1]
    assert volumes.min() > 0
    assert np.linalg.norm(corners.mean(axis=1), axis=1).min() > 0.45
    if result.solver == "meshless-galerkin":
        np.testing.assert_array_equal(mesh.cells[0].data, result.fields["cells"])
    assert volumes.sum() == pytest.approx(2**d - [1, np.pi / 4, np.pi / 6][d - 1], rel=0.01)
    np.testing.assert_array_equal(mesh.point_data["u"].ravel(), result.fields["u"])


def test_overlaid_figures_show_solution_and_error(holed):
    d, result = holed
    titles = [axes.get_title() for axes in draw([result, result]).axes]
    assert titles.count("solution u") == titles.count("error") == min(d, 2)


def drawn_area(axes):
    x, y = np.array([path.vertices[:3] for path in axes.collections[0].get_paths()]).T
    return np.abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])).sum() / 2


def test_a_solid_shows_its_front_in_true_proportions_and_the_peak_within_it(tmp_path):
    case = {
        "solver": "meshless-strong",
        "shape": [{"ball": {"center": [0, 0, 0], "radius": 2}}],
        "poisson": {"exact": "4 - x**2 - y**2 - z**2"},
        "boundary": [{"dirichlet": "exact"}],
    }
    panels = panels_of(draw([kinsim.run(case, output=tmp_path / "ball.h5")]))
    nodes = next(axes for title, axes in panels.items() if title.endswith("nodes"))
    assert drawn_area(nodes) == pytest.approx(4 * np.pi, rel=0.01)
    assert 0.8 < drawn_area(panels["solution u"]) / (4 * np.pi) < 1.1
    patches = panels["solution u"].collections[0]
    yellowest = patches.get_facecolor()[:, 0].argmax()
    assert np.linalg.norm(patches.get_paths()[yellowest].vertices, axis=1).max() < 0.4


def test_cells_are_stored_once_and_as_integers_under_a_law(tmp_path):
    case = {
        "solver": "meshless-galerkin",
        "parameters": {"a": {"uniform": [1, 2]}},
        "shape": [{"box": {"low": [0, 0], "high": [1, 1]}}],
        "cloud": {"count": 25},
        "poisson": {"exact": "a * x"},
        "boundary": [{"dirichlet": "exact"}],
    }
    result = kinsim.run(case, output=tmp_path / "law.h5")
    assert result.fields["cells"].shape == (32, 3)
    assert result.fields["cells"].dtype.kind == "i"
    assert "cells_std" not in result.fields
