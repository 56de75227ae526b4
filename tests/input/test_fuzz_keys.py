"""Odd values in the keys of species, walls, solids, probes and samples, checked and then run."""

import math
import random

import numpy as np
import pytest

from fuzzing import survive
from kinsim.case.deck import Deck
from kinsim.case.validation import leaves
from kinsim.errors import RunError
from kinsim.runner import assembly
from kinsim.runner.plan import prepare
from kinsim.runner.study import Study
from support import CONFIGS

USUAL = [0, 1, -1, 2, 3, 0.5, 0.4999999, 0.01, 50]
NUMBERS = [1e-4, 1e4, 1e-9, 1e9, -1e9, 1e-45, 1e45, 5e-324, 1e300, -1.7e308]
FORMULAS = ["x", "-x", "1/x", "log(x)", "exp(x^9)", "x > 0.5", "y", "t", "1/t", "-t", "1e99*t"]
ODD = [math.nan, True, "", "[/b]", "a/b", [], {}, [[]], [0], [1, 0], [0, 0, 0], [1e99, 1, 0]]
SPARE_MEMORY = 100_000_000
SMALL = {"domain.cells": 16, "particles.count": 1024, "grid.v_max": 8, "grid.v_cells": 32}
COARSE = {"cloud.count": 100}
FEW = {"uncertainty.samples": 12}
GRID, PARTICLES, FLUID = ({"solver": f"plasma-{name}"} for name in ("grid", "particles", "fluid"))
GAS = ("species", "initial", "inflow", "wall", "external", "collisions", "field", "probe")
SOLID = ("shape", "elasticity", "boundary", "probe", "cloud")
LAWS = ("parameters", "uncertainty", "measure")
BORED = [
    {"ellipse": {"center": [0, 0, 0], "radii": [2, 1.5, 1.5]}},
    {"cylinder": {"start": [0, 0, -2], "end": [0, 0, 2], "radius": 0.6}, "subtract": True},
]
# A bundled case, what makes it small, and the tables to disturb.
STARTS = {
    "sheath-grid": ("plasma/floating_sheath", SMALL | {"grid.v_max": 4, "grid.v_cells": 128}, GAS),
    "sheath-particles": ("plasma/floating_sheath", SMALL | PARTICLES, GAS),
    "sheath-fluid": ("plasma/floating_sheath", SMALL | FLUID, GAS),
    "diode": ("plasma/langmuir_diode", SMALL, GAS),
    "species": ("plasma/buneman", SMALL | GRID | {"grid.v_cells": 64}, GAS),
    "magnetic": ("plasma/bernstein", SMALL, GAS),
    "coulomb": ("plasma/electron_ion_equilibration", SMALL, GAS),
    "diffusion-grid": ("plasma/landau_fokker_planck", SMALL, GAS),
    "diffusion-particles": ("plasma/landau_fokker_planck", SMALL | PARTICLES, GAS),
    "polygon": ("meshless/cook", COARSE, SOLID),
    "ellipse": ("meshless/nafems_le1", COARSE, SOLID),
    "mesh": ("meshless/bracket", {"cloud.file": str(CONFIGS / "meshless/bracket.msh")}, SOLID),
    "conduction": ("meshless/l_shape", COARSE, (*SOLID, "poisson")),
    "cylinder": ("meshless/poisson_ball", {"shape": BORED, "cloud.count": 400}, ("shape",)),
    "sparse": ("plasma/landau_many_inputs", SMALL | FEW, LAWS),
    "control": ("plasma/multifidelity", SMALL | FEW | {"uncertainty.control.samples": 16}, LAWS),
}
FEWER = {"cylinder": 60}  # A solve in 3D takes seconds.


def written_out(name, smaller):
    """With every default, and the keys that have none, so that those are changed too."""
    tables = Deck.open(CONFIGS / f"{name}.toml", smaller).document
    plan = prepare(Deck({key: tables[key] for key in tables.keys() - {"expect", "reference"}}))
    return plan.deck.resolved(plan.case), [key for key, value in leaves(plan.case) if value is None]


def every_key(tables, within):
    """Those that take a number, and the others, with each list and table as a whole."""
    found = {key: value for key, value in leaves(tables) if key.startswith(within)}
    numbers = [key for key, value in found.items() if type(value) in (int, float)]
    return numbers, sorted({*found, *(key.rpartition(".")[0] or key for key in found)})


def changes(numbers, keys, count, seed):
    draw = random.Random(seed)
    pools = [(numbers, NUMBERS), (numbers, USUAL)] * 2 + [(numbers, FORMULAS)]
    pools += [(keys, USUAL), (keys, FORMULAS), (keys, ODD)]
    for _ in range(count):
        change = {}
        for _ in range(draw.choice([1, 1, 2])):
            among, values = draw.choice(pools)
            change[draw.choice(among)] = draw.choice(values)
        yield repr(change), change


def checked_and_begun(deck):
    plan = prepare(deck)
    solver = plan.solver
    assert plan.case_text and plan.disk_bytes
    plan.warnings(), solver.theory()
    if isinstance(solver, Study):
        return
    with np.errstate(all="ignore"):
        solver.start()
        for step in range(2 if plan.schedule else 0):
            # The runner stops at the first value that is not finite, and before memory runs out.
            if not all(np.isfinite(value).all() for value in solver.series().values()):
                return
            if solver.outgrown_bytes() > SPARE_MEMORY:
                return
            solver.advance(step)
        solver.final_fields(), solver.summary()


@pytest.mark.parametrize(
    ("start", "count"),
    [(start, 10) for start in ("sheath-grid", "sheath-particles", "magnetic", "polygon", "sparse")]
    + [pytest.param(start, FEWER.get(start, 300), marks=pytest.mark.stress) for start in STARTS],
)
def test_keys(start, count, monkeypatch):
    monkeypatch.setattr(assembly, "memory_limit", lambda: assembly.BASE_MEMORY + SPARE_MEMORY)
    name, smaller, within = STARTS[start]
    tables, unset = written_out(name, smaller)
    checked_and_begun(Deck(tables))
    numbers, keys = every_key(tables, within)
    unset = [key for key in unset if key.startswith(within)]
    inputs = changes(numbers, keys + unset, count, start)
    # A study of 10,000 samples takes most of a minute to check.
    survive(inputs, lambda change: checked_and_begun(Deck.open(tables, change)), seconds=300)


@pytest.mark.parametrize("load", [1e200, 1e-200])
def test_a_load_whose_norm_is_lost_does_not_give_a_solid_at_rest(load):
    deck = Deck.open(CONFIGS / "meshless/cook.toml", COARSE | {"boundary.1.traction.1": load})
    with pytest.raises(RunError, match=r"the loads .* choose units"):
        checked_and_begun(deck)


@pytest.mark.stress
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_check_whose_nodes_cannot_be_triangulated_ends_in_a_warning():
    tables, _ = written_out(*STARTS["cylinder"][:2])
    needle = {"shape.1.cylinder.radius": 0.01, "shape.0.ellipse.radii.1": 50}
    solver = prepare(Deck.open(tables, needle)).solver
    solver.start()
    solver.summary()
    assert "the result could not be checked" in str(solver.warnings())
