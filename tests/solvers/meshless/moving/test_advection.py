import numpy as np
import pytest

import kinsim
from drawn import has_line, legend_of, panels_of
from kinsim.runner.figure import draw
from meshless_cases import PLANE, checked, weak_case
from support import CONFIGS, assert_same_bits, marched

VORTICES = CONFIGS / "meshless/taylor_green.toml"


def turning(count=600, end=1, **tables):
    start = {"solver": "meshless-advection", "shape": PLANE["disk"], "cloud": {"count": count}}
    return start | {"time": {"step": 0.1, "end": end}} | tables


def test_an_unsteady_rotation_is_followed_at_second_order():
    def error(step):
        flow = {"velocity": ["-0.1*y*cos(3*t)", "0.1*x*cos(3*t)"]}
        result = kinsim.run(turning(flow=flow), overrides={"time.step": step})
        z, inner = result.fields["position"] @ [1, 1j], ~result.fields["normal"].any(axis=1)
        assert (z[0] == z[-1])[~inner].all()
        return np.abs(z[-1] - z[0] * np.exp(0.1j * np.sin(3) / 3))[inner].max()

    coarse, fine = error(0.1), error(0.05)
    assert coarse < 1e-4
    assert coarse / fine == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("gradient", ["sph", "adami", "r1"])
def test_shifting_holds_the_defect_down_and_resumes(gradient):
    flow = {"velocity": ["-y*(1 - x^2 - y^2)", "x*(1 - x^2 - y^2)"]}
    tables = {"flow": flow, "output": {"field_interval": 1}}
    free, held = (
        turning(end=2, shifting={"gradient": gradient, "rate": rate, "relax": 40}, **tables)
        for rate in (0, 0.1)
    )
    whole = kinsim.run(held)
    assert whole["defect"][-1] < kinsim.run(free)["defect"][-1] / 4
    assert whole["shift_speed"] == pytest.approx(0.1 * whole["defect"] / np.pi**0.5, rel=3e-3)
    kinsim.run(held, "parts.h5", {"time.end": 1}, threads=2)
    assert_same_bits(kinsim.run(held, "parts.h5", resume=True), whole)


def test_poisson_on_the_final_cloud_gains_from_shifting():
    problem = weak_case("square", 26**2, exact="sin(2*pi*x)*sin(pi*y)")
    overrides = {name: problem[name] for name in ("poisson", "boundary", "cloud")}
    overrides |= {"operators.compatibility": "none", "shifting.relax": 0}
    free, held = (
        kinsim.run(VORTICES, overrides=overrides | {"shifting.rate": g}) for g in (0, 0.1)
    )
    assert held.summary["l2_error"] < free.summary["l2_error"] / 3
    start, end, history, solution, _ = panels_of(draw([held, free])).values()
    inner = ~held.fields["normal"].any(axis=1)
    for axes, position in zip((start, end), held.fields["position"][[0, -1]], strict=True):
        np.testing.assert_array_equal(axes.collections[1].get_offsets(), position[inner])
    assert legend_of(history) == [held.path.stem, free.path.stem]
    assert has_line(history, held.t, held["defect"])
    assert has_line(history, free.t, free["defect"])
    np.testing.assert_array_equal(solution.collections[0].get_array(), held.fields["u"])


def test_a_flow_through_a_wall_is_doubted_and_a_wild_one_stops_the_run():
    assert "crosses the boundary" in checked(turning(flow={"velocity": [1, 0]})).warnings()[0]
    for speed, cause in (("1e300", "substeps"), ("sqrt(abs(t - 0.5) - 0.04)", "not finite")):
        with pytest.raises(kinsim.RunError, match=cause):
            kinsim.run(turning(flow={"velocity": [f"-y*{speed}", f"x*{speed}"]}))


@pytest.mark.slow
def test_the_exponents_of_the_slides():
    rows = []
    for n in (30, 50, 70):
        for rate in (0.001, 0.003, 0.01, 0.03, 0.1, 0.3):
            overrides = {"cloud.count": (n + 1) ** 2, "shifting.rate": rate}
            rows.append(
                [np.e, 1 / n, rate, kinsim.run(VORTICES, None, overrides).summary["mean_defect"]]
            )
    logs = np.log(rows)
    _, of_spacing, of_rate = np.linalg.lstsq(logs[:, :3], logs[:, 3])[0]
    print(f"defect ~ h^{of_spacing:.3f} γ^{of_rate:.3f}; at n = 50: {rows[8]}, {rows[10]}")
    assert of_spacing == pytest.approx(0.35, abs=0.1)
    assert of_rate == pytest.approx(-0.65, abs=0.07)
    assert [rows[8][3], rows[10][3]] == pytest.approx([2.8, 0.5], rel=0.1)


@pytest.mark.parametrize(("rate", "warned"), [(0, True), (0.1, False)])
def test_holes_that_a_flow_opens_are_reported(rate, warned):
    case = {
        "solver": "meshless-advection",
        "shape": [{"ball": {"center": [0, 0], "radius": 1}}],
        "cloud": {"count": 400},
        "flow": {"velocity": ["-x*(1 - x^2 - y^2)", "-y*(1 - x^2 - y^2)"]},
        "shifting": {"rate": rate},
        "time": {"step": 0.1, "end": 1.2},
        "poisson": {"laplacian": -1},
        "boundary": [{"dirichlet": 0}],
    }
    solver = checked(case)
    marched(solver)
    assert (abs(solver.summary()["max_u"] - 0.25) > 0.025) == warned
    assert ("opened holes" in str(solver.warnings())) == warned
