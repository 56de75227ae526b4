"""A bundled case for each solver, cut down until it runs in a moment."""

import tomli_w

from kinsim.case.deck import Deck
from kinsim.runner.plan import prepare
from support import CONFIGS

_LANDAU = {"domain.cells": 32, "grid.v_cells": 64, "particles.count": 4096}
_SOURCES = {
    "plasma-particles": ("landau", _LANDAU),
    "plasma-grid": ("landau", _LANDAU),
    "plasma-fluid": ("landau", _LANDAU),
    "membrane-particles": ("friction", {}),
    "membrane-grid": ("membrane/gas_one_dimension", {}),
    "meshless-strong": ("poisson_disk", {"cloud.count": 200}),
    "meshless-galerkin": ("poisson_disk", {"cloud.count": 200}),
    "meshless-weak": ("meshless/halton_compatibility", {"cloud.count": 200}),
    "meshless-advection": ("meshless/taylor_green", {"cloud.count": 200}),
}
SOLVERS = list(_SOURCES)
MESHLESS = [name for name in SOLVERS if name.startswith("meshless")]
GASES = ["plasma-particles", "plasma-grid", "plasma-fluid", "membrane-grid"]
STEADY = ["meshless-strong", "meshless-galerkin", "meshless-weak"]
TIMED = [name for name in SOLVERS if name not in STEADY]


def document(solver, overrides=None):
    name, smaller = _SOURCES[solver]
    deck = Deck.open(CONFIGS / f"{name}.toml", {"solver": solver, **smaller})
    tables = {key: value for key, value in deck.document.items() if key != "expect"}
    return Deck(tables).with_overrides(overrides or {}).document


def text(solver, overrides=None):
    return tomli_w.dumps(document(solver, overrides))


def planned(solver, overrides=None):
    return prepare(Deck.open(document(solver), overrides))


def checked(deck):
    """All that `kinsim check` computes."""
    plan = prepare(deck)
    return plan.case_text, plan.warnings(), plan.solver.theory(), plan.disk_bytes
