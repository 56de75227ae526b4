"""Wrong species and walls are refused by name, and doubtful ones draw a warning."""

import pytest

from kinsim.case.deck import Deck
from kinsim.errors import CaseError
from kinsim.runner.plan import prepare

KINETIC = ["plasma-particles", "plasma-grid"]
ALL, PARTICLES = [*KINETIC, "plasma-fluid"], KINETIC[:1]
PLASMA = {
    "domain": {"x": [0, 20], "cells": 80},
    "species": {"electron": {"charge": -1}, "ion": {"mass": 25}},
    "initial": [{"species": "electron"}, {"species": "ion", "temperature": 0.1}],
    "time": {"step": 0.1, "end": 10},
    "particles": {"count": 8192},
    "grid": {"v_max": 8, "v_cells": 128},
}
OPEN = {"domain.boundary": "open"}
HYBRID = {"species.electron.boltzmann": True}
ENTERING = {"wall": "left", "species": "ion"}
COLD = {"initial.0.temperature": 0, "initial.1.temperature": 0}
GAP = OPEN | {"species": {}, "initial": [], "inflow": [{"wall": "left"}]}

MODERATE = ": a size of .* is outside the limits"
REFUSED = [
    (ALL, {"species.ion.charge": -1e300}, r"species\.ion\.charge" + MODERATE),
    (ALL, {"species.ion.charge": 1e-300}, r"species\.ion\.charge" + MODERATE),
    (ALL, {"initial.0.drift": "-1e300*x"}, r"initial\.0\.drift" + MODERATE),
    (ALL, {"initial.0.temperature": 5e-324}, r"initial\.0\.temperature" + MODERATE),
    (ALL, GAP | {"inflow.0.drift": 1e300}, r"inflow\.0\.drift" + MODERATE),
    (ALL, GAP | {"inflow.0.temperature": 1e300}, r"inflow\.0\.temperature" + MODERATE),
    (PARTICLES, {"external.magnetic": [0, 0, 1e300]}, r"external\.magnetic\.2" + MODERATE),
    (ALL, {"initial.0.species": "electrons"}, r"initial\.0\.species: .*did you mean 'electron'"),
    (ALL, {"initial.1": {}}, r"initial\.1\.species: is missing"),
    (ALL, {"species": {}}, r"initial\.0\.species: .*add \[species\.electron\]"),
    (ALL, OPEN | {"inflow": [ENTERING | {"species": "ino"}]}, r"inflow\.0\.species: .*'ion'"),
    (ALL, {"species.dust.mass": 1e4}, r"species\.dust: is empty"),
    (ALL, {"initial.1.density": 0}, r"species\.ion: is empty"),
    (ALL, {"species.ion.mass": 0}, r"species\.ion\.mass: .*above 0"),
    (ALL, {"species.ion.mass": -25}, r"species\.ion\.mass: .*above 0"),
    (
        ALL,
        {"parameters.m": {"uniform": [-10, 30]}, "species.ion.mass": "m"},
        r"species\.ion\.mass: .*m = -",
    ),
    (ALL, {"species.ion.mass": {"uniform": [24, 26]}}, r"mass: .*law goes under \[parameters\]"),
    (ALL, HYBRID | {"initial.0.temperature": 0}, r"initial\.0\.temperature: .*Boltzmann"),
    (ALL, {"probe.n": {"of": "density", "at": 1}}, "choose from electron_density, ion_density"),
    (ALL, {"field.background": 1, "initial.0.density": "1 + sin(pi*x)"}, "neutral.*density is 0;"),
    (ALL, {"field.background": 0, "species.ion.charge": 2}, r"field\.background: .*density is 1;"),
    (ALL, HYBRID | {"field.background": 0, "initial.0.density": 3}, r"field\.background: .*is -2;"),
    (ALL, {"inflow": [ENTERING]}, r'inflow\.0\.wall: .*closed left.*boundary = "open"'),
    (ALL, {"inflow": [ENTERING], "domain.boundary": "reflecting"}, r"inflow\.0\.wall: .*closed"),
    (ALL, OPEN | {"inflow": [ENTERING], "wall.left.reflect": True}, "wall.left.reflect = false"),
    (
        ALL,
        OPEN | {"wall.left.potential": "floating", "wall.right.potential": "floating"},
        "wall: both walls float",
    ),
    (ALL, {"wall.right.potential": 5}, r"wall\.right: a periodic domain has no walls"),
    (ALL, OPEN | {"wall.right.potential": "floting"}, r"wall\.right\.potential: .*'floating'"),
    (ALL[1:], {"initial.1.temperature": 0}, r"initial\.1\.temperature: .*plasma-particles"),
    (ALL[1:2], GAP | {"inflow.0.temperature": 0}, r"inflow\.0\.temperature: .*plasma-particles"),
    (ALL, {"initial.1.temperature": -1}, r"initial\.1\.temperature: is -1 "),
    (ALL, HYBRID | {"initial.0.drift": 1}, r"initial\.0: a Boltzmann species takes"),
    (ALL, HYBRID | {"species.ion.boltzmann": True}, "species: all are Boltzmann"),
]
FAST = "cos(20*pi*t)"
# A doubt's words, or None where the settings are sound.
DOUBTED = [
    (KINETIC, {}, None),
    (KINETIC, {"species.ion.mass": 0.01}, "plasma frequency 10;"),
    (KINETIC, {"time.step": 1}, "plasma frequency 1.02;"),
    (KINETIC, HYBRID | {"time.step": 1}, None),
    (KINETIC, HYBRID | {"time.step": 5}, "plasma frequency 0.194;"),
    (KINETIC, {"domain.cells": 32}, None),
    (KINETIC, {"initial.0.temperature": 0.04}, "Debye length 0.2 of species.electron"),
    (PARTICLES, {"initial.1.temperature": 1e-4}, "Debye length 0.01 of species.ion"),
    (KINETIC, HYBRID | {"domain.x": [0, 2000], "time.step": 10, "time.end": 100}, None),
    (ALL, HYBRID | OPEN | {"domain.cells": 10, "wall.right.potential": "floating"}, "a sheath"),
    (KINETIC, {"initial.1.drift": "0.01*cos(8*pi*x)"}, "initial state varies"),
    (KINETIC, HYBRID | {"external.field": "-50*sin(pi*x/10)"}, None),
    (KINETIC, {"species.ion.mass": 1, "external.field": "400*(x - 10)"}, "swings of frequency 20"),
    (PARTICLES, COLD | {"time.end": 1000}, None),
    (PARTICLES, COLD | {"time.end": 1000, "initial.0.drift": 1}, None),
    (PARTICLES, COLD | {"time.end": 100, "initial.0.drift": 0.02}, None),
    (PARTICLES, COLD | {"time.end": 1000, "initial.0.drift": 0.02}, "species.electron at the"),
    (KINETIC, GAP, None),
    (ALL, {"species.electron": {}}, "species.electron.charge: is not given"),
    (KINETIC, {"species.electron.charge": 1, "species.ion.charge": -1}, None),
    (KINETIC, {"species.electron": {}, "species.ion.charge": -1}, None),
    (KINETIC, GAP | {"wall.right.potential": "-5*(t > 3.33) + sin(t)"}, None),
    (ALL, GAP | {"wall.right.potential": f"-5 + 0.1*{FAST}", "time.step": 0.1}, "potential varies"),
    (KINETIC, GAP | {"inflow.0.density": f"1 + 0.1*{FAST}"}, "inflow.0.density varies"),
    (KINETIC, GAP | {"inflow.0.density": 200}, "plasma frequency 10;"),
    (KINETIC, GAP | {"inflow.0.density": 40, "time.step": 0.01}, "Debye length 0.224"),
    (PARTICLES, GAP | {"inflow.0.drift": 50}, "crosses 20 cells"),
    (KINETIC, GAP | {"wall.right.potential": -1250}, "crosses 20 cells"),
    (PARTICLES, GAP | {"wall.right.potential": 1250}, None),
    (PARTICLES, GAP | {"inflow.0.drift": 1, "inflow.0.temperature": 0}, None),
]


def planned(solver, overrides):
    return prepare(Deck.open(PLASMA | {"solver": solver}, overrides))


def by_solver(rows):
    return [(solver, *row) for solvers, *row in rows for solver in solvers]


@pytest.mark.parametrize(("solver", "overrides", "message"), by_solver(REFUSED))
def test_refused(solver, overrides, message):
    with pytest.raises(CaseError, match=message):
        planned(solver, overrides)


@pytest.mark.parametrize(("solver", "overrides", "words"), by_solver(DOUBTED))
def test_doubted(solver, overrides, words):
    found = planned(solver, overrides).warnings()
    assert words in str(found) if words else not found
