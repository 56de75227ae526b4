"""Coulomb collisions and a magnetic field, on the solvers and dimensions that lack them."""

import pytest

from kinsim.errors import CaseError
from kinsim.solvers.plasma.fluid.solver import PlasmaFluidSolver
from kinsim.solvers.plasma.grid.solver import PlasmaGridSolver
from kinsim.solvers.plasma.particles.solver import PlasmaParticleSolver
from plasma_cases import plasma_case

SOLVERS = {
    "plasma-grid": PlasmaGridSolver,
    "plasma-fluid": PlasmaFluidSolver,
    "plasma-particles": PlasmaParticleSolver,
}
LACKING = [(name, d) for name in SOLVERS for d in (1, 3) if (name, d) != ("plasma-particles", 3)]


def solver_of(name, dimensions, **tables):
    case = plasma_case(
        {"density": "1 + 0.01*cos(k*x)"},
        solver=name,
        domain={"x": [0, "2*pi/k"], "cells": 16, "velocity_dimensions": dimensions},
        grid={"v_max": 6, "v_cells": 32},
        particles={"count": 1024},
        **tables,
    )
    return SOLVERS[name](case)


@pytest.mark.parametrize(("name", "dimensions"), LACKING)
def test_both_are_refused_at_once_with_all_that_must_change(name, dimensions):
    collisions, external = {"operator": "landau", "frequency": 1}, {"magnetic": [1, 0, 0]}
    with pytest.raises(CaseError) as refusal:
        solver_of(name, dimensions, collisions=collisions, external=external)
    problems = refusal.value.problems
    assert [own.split(":")[0] for own in problems] == ["collisions.operator", "external.magnetic"]
    for problem in problems:
        assert "only plasma-particles" in problem
        assert ('solver = "plasma-particles"' in problem) == (name != "plasma-particles")
        assert ("domain.velocity_dimensions = 3" in problem) == (dimensions == 1)


@pytest.mark.parametrize("name", SOLVERS)
def test_a_field_and_a_frequency_of_zero_change_nothing(name):
    zeros = {"collisions": {"operator": "landau"}, "external": {"magnetic": [0, 0, 0]}}
    both = solver_of(name, 1), solver_of(name, 1, **zeros)
    for solver in both:
        solver.start()
        solver.advance(0)
    assert both[0].series() == both[1].series()
    assert both[0].theory() == both[1].theory()


@pytest.mark.parametrize(
    "tables",
    [{"collisions": {"operator": "landau", "frequency": 1}}, {"external": {"magnetic": [0, 1, 0]}}],
)
def test_the_audit_has_no_second_solver_for_them(tables):
    solver = solver_of("plasma-particles", 3, **tables)
    assert solver.sibling(solver.case) is None
