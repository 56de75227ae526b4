"""Small `plasma-grid` cases, stepped without the runner."""

import pytest

from kinsim.solvers.plasma.grid.solver import PlasmaGridSolver
from plasma_cases import plasma_case
from support import marched

SCHEMES = pytest.mark.parametrize("scheme", ["lagrange5", "pfc"])
OPERATORS = pytest.mark.parametrize("operator", ["bgk", "fokker-planck"])
GRID = {"v_max": 8, "v_cells": 128}
WAVE = {"density": "1 + 0.3*cos(k*x)", "drift": "0.2 + 0.1*sin(k*x)"}
NO_FIELD = {"enabled": False}
TUBE = {"x": [0, 1], "cells": 100, "boundary": "reflecting"}


def built(*entries, grid=GRID, **tables):
    tables |= {"grid": grid} if grid else {}
    return PlasmaGridSolver(plasma_case(*entries, solver="plasma-grid", **tables))


def finished(*entries, **tables):
    """The solver at its end, and its series as arrays."""
    solver = built(*entries, **tables)
    return solver, marched(solver)
