import pytest

import kinsim
from kinsim.case.deck import Deck
from kinsim.solvers.plasma.fluid.solver import PlasmaFluidSolver
from kinsim.solvers.plasma.grid.solver import PlasmaGridSolver
from kinsim.solvers.plasma.particles.solver import PlasmaParticleSolver
from support import CONFIGS


def doubts(solver, overrides):
    deck = Deck.open(CONFIGS / "landau.toml", {"collisions.frequency": 1000} | overrides)
    return solver(deck.validate(solver.schema)).warnings()


@pytest.mark.parametrize("solver", [PlasmaParticleSolver, PlasmaGridSolver, PlasmaFluidSolver])
@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({"external.field": "0.1*cos(k*x - 3*t)"}, None),
        ({"external.field": "where(x < 5, 9, -9) * (t < 3.33)"}, None),
        ({"external.field": "0.1*cos(20*pi*t)"}, "varies within a step"),
        ({"external.field": "0.1*cos(32*x)"}, "external.field varies within cells"),
        ({"external.field": "-400*sin(k*(x - 3))"}, "swings of frequency 14.1"),
        ({"initial": [{"density": "1 + 0.01*cos(32.5*x)"}]}, "initial state varies"),
        ({"initial": [{"drift": "0.01*cos(16*x)"}]}, "initial state varies"),
        ({"initial": [{"distribution": "exp(-v^2/2) * (sin(x)^2 + cos(x)^2)"}]}, None),
        ({"initial": [{"density": "where(x < 5, 1, 0.1)"}]}, None),
    ],
)
def test_what_cells_or_steps_cannot_see_gets_a_warning(solver, overrides, expected):
    found = doubts(solver, {"time.step": 0.05} | overrides)
    assert [expected in text for text in found] == [True] if expected else not found


@pytest.mark.parametrize("solver", [PlasmaParticleSolver, PlasmaGridSolver, PlasmaFluidSolver])
@pytest.mark.parametrize("operator", ["bgk", "fokker-planck"])
@pytest.mark.parametrize("frequency", [20, 21])
def test_a_step_beyond_the_fokker_planck_time_gets_a_warning(solver, operator, frequency):
    collisions = {"collisions.operator": operator, "collisions.frequency": frequency}
    found = doubts(solver, {"time.step": 0.05} | collisions)
    due = operator == "fokker-planck" and frequency > 20 and solver is not PlasmaFluidSolver
    start = "time.step: 0.05 does not resolve the collision time"
    assert [text.startswith(start) for text in found] == [True] * due


@pytest.mark.parametrize(("across", "warns"), [("cos(20*pi*t)", True), ("cos(t)", False)])
def test_an_inflow_is_watched_across_x_too(across, warns):
    walls = {"domain.boundary": "open", "domain.velocity_dimensions": 3}
    inflow = {"inflow": [{"wall": "left", "drift": [0, across, 0]}]}
    found = doubts(PlasmaParticleSolver, walls | inflow)
    assert any(t.startswith("time.step: inflow") and "varies within" in t for t in found) == warns


def test_a_dense_background_sets_the_plasma_frequency():
    (text,) = doubts(PlasmaGridSolver, {"domain.boundary": "reflecting", "field.background": 36})
    assert "plasma frequency 6;" in text


def test_particles_name_a_field_that_stops_being_finite(tmp_path):
    overrides = {"external.field": "sqrt(0.25 - t)", "particles.count": 100}
    with pytest.raises(kinsim.RunError, match=r"external\.field: is not finite at t = 0\.3"):
        kinsim.run(CONFIGS / "landau.toml", tmp_path / "a.h5", overrides)
