import h5py
import numpy as np
import pytest

import kinsim
from kinsim.solvers.plasma.fluid.solver import PlasmaFluidSolver
from plasma_cases import plasma_case, plasma_document

SOD = {"density": "where(x < 0.5, 1, 0.125)", "temperature": "where(x < 0.5, 1, 0.8)"}
TUBE = {
    "solver": "plasma-fluid",
    "domain": {"x": [0, 1], "cells": 50, "boundary": "reflecting"},
    "field": {"enabled": False},
    "collisions": {"frequency": 1e6},
    "time": {"step": 0.05, "end": 0.1},
}


def solver(*entries, **tables):
    return PlasmaFluidSolver(plasma_case(*entries, **TUBE | tables))


@pytest.mark.parametrize(
    ("entries", "interface"),
    [
        ([SOD], 0.5),
        ([{"temperature": "where(x > 0.3137, 2, 1)"}], 0.3137),
        ([{"density": "2 + sign(x - 0.25)"}], 0.25),
        ([{"density": "where(x < 0.61, 1, 0)"}, {"density": "where(x < 0.61, 0, 3)"}], 0.61),
        ([{"distribution": "where(x < 0.4, 1, 0.5) * exp(-v^2/2)"}], 0.4),
    ],
)
def test_the_interface_is_found_from_the_data(entries, interface):
    assert solver(*entries).tube.interface == pytest.approx(interface, abs=1e-14)


@pytest.mark.parametrize(
    ("entry", "tables"),
    [
        (SOD, {"field": {}}),
        (SOD, {"external": {"field": "t"}}),
        (SOD, {"domain": {"x": [0, 1], "cells": 50}}),
        (SOD | {"temperature": "where(x < 0.500001, 1, 0.8)"}, {}),
        (SOD | {"drift": "1e-6 * x"}, {}),
        ({"density": "where(abs(x - 0.5) < 0.001, 2, 1)"}, {}),
        ({"density": "2 + tanh(1e4 * (x - 0.5))"}, {}),
    ],
)
def test_other_cases_have_no_exact_solution(entry, tables):
    other = solver(entry, **tables)
    assert other.exact_fields(1) == {}
    assert "exact_density" not in other.layout().fields


def test_it_says_how_long_the_solution_holds():
    assert solver(SOD).warnings() == []
    assert "moves at a wall" in solver(SOD | {"drift": 0.1}).warnings()[0]
    late = {"step": 0.1, "end": 0.5}
    # The rarefaction's head, at the speed of sound, is first at its wall.
    off_centre = solver({"density": "where(x < 0.2, 1, 0.5)"}, time=late)
    assert f"until t = {0.2 / 3**0.5:.4g}" in off_centre.warnings()[0]
    assert off_centre.summary() == {}
    assert solver(SOD | {"temperature": "where(x < 0.5, 1, 8)"}, time=late).warnings() == []


@pytest.mark.parametrize(("second", "exact"), [("a", True), ("b", False)])
def test_nodes_agree_on_the_fields(tmp_path, second, exact):
    """With two interfaces, only the nodes at which they coincide have two states."""
    entry = {"density": "where(x < a, 1, 0.125)", "temperature": f"where(x < {second}, 1, 0.8)"}
    law = {"uniform": [0.4, 0.6]}
    tables = TUBE | {"parameters": dict.fromkeys(["a", second], law), "uncertainty": {"order": 1}}
    kinsim.run(plasma_document(entry, **tables), output=tmp_path / "tube.h5")
    with h5py.File(tmp_path / "tube.h5") as result:
        fields = result["fields"]
        assert ("exact_density" in fields) == exact
        if exact:
            assert np.abs(fields["exact_density"][-1] - fields["density"][-1]).mean() < 0.02
