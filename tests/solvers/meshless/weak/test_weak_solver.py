from functools import partial

import numpy as np
import pytest

import kinsim
from drawn import has_line, legend_of, panels_of
from kinsim.runner.figure import draw
from kinsim.solvers.meshless.linear import LinearSolver
from kinsim.solvers.meshless.sph import poisson
from meshless_cases import PLANE, ball, box, checked, order_of, solid, solved, weak_case
from support import CONFIGS

HALTON = CONFIGS / "meshless/halton_compatibility.toml"
CONDITIONS = {
    "dirichlet": [{"dirichlet": "exact"}],
    "mixed": [{"where": "y > 0.3", "neumann": "exact"}, {"dirichlet": "exact"}],
    "neumann": [{"neumann": "exact"}],
    "robin": [{"robin": {"a": "2 + x^2", "b": 1, "value": "exact"}}],
}
# The slides' study, with the bounds on its order.
STUDY = {
    "uncorrected": ({"compatibility": "none", "hourglass": 0}, 0, 0.7),
    "corrected": ({"hourglass": 0}, 1.6, 2.3),
    "corrected, by density": ({"hourglass": 0, "volumes": "density"}, 1.6, 2.3),
    "corrected, hourglass": ({}, 1.85, 2.3),
    "shifted": ({"compatibility": "shift", "hourglass": 0}, 1.65, 2.3),
    "pressed": ({"compatibility": "background-pressure", "target_defect": 0.3}, 1.65, 2.3),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDY)
def test_the_orders_of_the_slides(name):
    operators, low, high = STUDY[name]
    sides = (16, 32, 64, 128)
    runs = [solved(HALTON, {"cloud.count": (n + 1) ** 2, "operators": operators}) for n in sides]
    moves = max(getattr(run, "moves", 0) for run in runs)
    print(f"{name}: order {order_of(runs):.2f}, error {runs[-1].l2_error:.1e}, {moves} moves")
    assert low < order_of(runs) < high
    assert not any(run.warnings for run in runs)
    assert name != "shifted" or moves <= 120


@pytest.mark.parametrize("kind", CONDITIONS)
@pytest.mark.parametrize(
    ("shape", "layout"), [("square", "halton"), ("disk", None), *((s, "random") for s in PLANE)]
)
def test_the_linear_patch_test(shape, layout, kind):
    run = solved(weak_case(shape, 400, layout, CONDITIONS[kind], exact="1 + 2*x - 3*y"))
    assert max(run.max_error, run.defect) < 1e-9


def test_the_patch_test_fails_without_the_correction():
    case = weak_case("square", 400, "halton", exact="x", operators={"compatibility": "none"})
    assert solved(case).max_error > 1e-3


@pytest.mark.parametrize(
    ("shape", "kind", "gradient"),
    [("hole", "neumann", "r1"), ("disk", "mixed", "mls"), ("bite", "robin", "r1")],
)
def test_second_order_on_other_shapes(shape, kind, gradient):
    tables = {"boundary": CONDITIONS[kind], "operators": {"gradient": gradient}}
    runs = [solved(weak_case(shape, count, **tables)) for count in (500, 1200, 3000)]
    assert order_of(runs) > 1.8
    assert runs[-1].l2_error < 6e-3


def test_size_and_place_change_nothing():
    def error(size, at):
        s, t = f"(x - {at})/{size}", f"(y - {at})/{size}"
        case = weak_case("disk", 400, None, CONDITIONS["neumann"], f"sin({s})*exp({t})")
        return solved(case | {"shape": [ball([at, at], size)]}).l2_error

    assert [error(1e-6, 0), error(1, 1e5)] == pytest.approx([error(1, 0)] * 2, rel=1e-5)


@pytest.mark.parametrize("way", ["shift", "background-pressure"])
def test_moves_are_recorded_and_a_missed_target_is_reported(way):
    result = kinsim.run(weak_case("hole", 900, "halton", operators={"compatibility": way}))
    history, summary = result.fields["defect_history"], result.summary
    assert (len(history), summary["target_reached"]) == (summary["moves"] + 1, 1)
    assert history[[0, -1]] == pytest.approx([summary["initial_defect"], summary["defect"]], 1e-3)
    assert history[-1] <= 1 < history[-2]
    fixed = result.fields["normal"].any(axis=1)
    assert (result.fields["position"] == result.fields["initial_position"])[fixed].all()
    assert np.hypot(*(result.fields["position"][~fixed] - [0.7, 0.5]).T).min() > 0.25
    before, after, moves, _, error = panels_of(draw([result])).values()
    for axes, name in ((before, "initial_position"), (after, "position")):
        np.testing.assert_array_equal(
            axes.collections[1].get_offsets(), result.fields[name][~fixed]
        )
    assert (moves.get_xlabel(), moves.get_yscale(), legend_of(moves)) == ("move", "log", ["target"])
    assert has_line(moves, np.arange(len(history)), history)
    np.testing.assert_array_equal(error.collections[0].get_array(), result.fields["error"])
    operators = {"compatibility": way, "target_defect": 1e-9, "max_moves": 5}
    missed = solved(weak_case("hole", 900, "halton", operators=operators))
    assert (missed.moves, missed.target_reached) == (5, 0)
    assert "was not reached" in missed.warnings[0]


@pytest.mark.parametrize(
    ("gradient", "way", "shape"),
    [("r0", "shift", "square"), ("sph", "background-pressure", "disk"), ("mls", "shift", "hole")],
)
@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
def test_moves_can_follow_the_defect_of_the_chosen_gradient(gradient, way, shape):
    def run(**keys):
        operators = {"compatibility": way, "target_defect": 0.3, **keys}
        return kinsim.run(weak_case(shape, 600, "halton", operators=operators))

    by_r1, by_own = run(gradient=gradient), run(gradient=gradient, shift_by="gradient")
    np.testing.assert_array_equal(by_r1.fields["position"], run().fields["position"])
    assert by_own.summary["defect"] <= 0.3 < by_r1.summary["defect"]
    assert by_own.fields["defect_history"][-1] == pytest.approx(by_own.summary["defect"])
    assert any("operators.shift_by" in text for text in by_r1.warnings)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"shape": [box([0, 0, 0], [1, 1, 1])]}, "2D only"),
        ({"poisson": None, "elasticity": solid(), "boundary": []}, r"\[poisson\] only"),
        ({"boundary": CONDITIONS["mixed"], "operators": {"gradient": "sph"}}, "Dirichlet"),
        ({"boundary": [{"neumann": 1}]}, "does not balance"),
    ],
)
def test_refusals(change, cause):
    case = {name: table for name, table in (weak_case("square", 300) | change).items() if table}
    with pytest.raises(kinsim.CaseError, match=cause):
        solved(case)


def test_what_does_not_converge_is_said():
    slit = [box([0, 0], [1, 1]), box([0.47, 0.2], [0.53, 2], subtract=True)]
    for change, cause in (
        ({"shape": slit}, "reach across the gap"),
        ({"operators": {"gradient": "r0"}}, "not exact for linear"),
        ({"operators": {"compatibility": "shift"}, "boundary": CONDITIONS["mixed"]}, "flux"),
    ):
        assert any(cause in text for text in checked(weak_case("square", 900) | change).warnings())


@pytest.mark.parametrize(("width", "is_missed"), [(0.01, True), (0.3, False)])
def test_a_source_that_falls_between_the_nodes_is_doubted(width, is_missed):
    source = {"laplacian": f"-exp(-(x^2 + y^2)/(2*{width}^2))/(2*pi*{width}^2)"}
    run = solved(weak_case("disk", 2000, None, [{"dirichlet": 0}], poisson=source))
    radius = np.hypot(*run.position.T)
    ring = np.abs(radius - 0.85) < 0.05
    assert (abs(np.mean(run.u[ring] * 2 * np.pi / -np.log(radius[ring])) - 1) > 0.5) == is_missed
    assert any("meshless-galerkin" in text for text in run.warnings) == is_missed


@pytest.mark.parametrize("kind", CONDITIONS)
def test_multigrid_on_a_large_cloud_gives_the_direct_answer(monkeypatch, kind):
    settings = {"cloud.count": 33**2, "boundary": CONDITIONS[kind], "poisson.exact": "exp(x + y)"}
    direct = solved(HALTON, settings)
    monkeypatch.setattr(poisson, "_MULTIGRID_NODES", 0)
    monkeypatch.setattr(poisson, "LinearSolver", partial(first_method_only, used := []))
    np.testing.assert_allclose(solved(HALTON, settings).u, direct.u, rtol=1e-10)
    assert used == ["thinned"]


def first_method_only(used, matrix, methods, *args, **named):
    used.append(methods[0])
    return LinearSolver(matrix, methods[:1], *args, **named)
