"""The work that faults interrupt: a tiny case for each solver and each feature with a state."""

import small_cases
from kinsim.case.deck import Deck
from kinsim.runner.plan import prepare
from support import CONFIGS

STEPS = 3
_PLASMA = {"domain.cells": 16, "grid.v_cells": 32, "particles.count": 1024}
_GRID, _PARTICLES = (_PLASMA | {"solver": f"plasma-{name}"} for name in ("grid", "particles"))
_SOLID = {"cloud.count": 60}
_CONTROL = {"uncertainty.samples": 2, "uncertainty.control.samples": 3}
_FEATURES = {
    "elasticity": ("meshless/cook", _SOLID),
    "species-particles": ("plasma/ion_sound", _PARTICLES),
    "species-grid": ("plasma/buneman", _GRID),
    "species-boltzmann": ("plasma/ion_sound_boltzmann", _GRID),
    "inflow-particles": ("plasma/langmuir_diode", _PARTICLES),
    "inflow-grid": ("plasma/langmuir_diode", _GRID),
    "sheath-particles": ("plasma/floating_sheath", _PARTICLES),
    "sheath-grid": ("plasma/floating_sheath", _GRID | {"grid.v_cells": 128}),
    "coulomb": ("plasma/electron_ion_equilibration", {"particles.count": 1024}),
    "fokker-planck-particles": ("plasma/landau_fokker_planck", _PARTICLES),
    "fokker-planck-grid": ("plasma/landau_fokker_planck", _GRID),
    "magnetic": ("plasma/bernstein", {"domain.cells": 16, "particles.count": 1024}),
    "study": ("plasma/multifidelity", _GRID | {"uncertainty": {"method": "sparse", "samples": 4}}),
    "study-control": ("plasma/multifidelity", _PARTICLES | _CONTROL),
    "study-solid": ("meshless/uncertain_ring", _SOLID | {"uncertainty.samples": 2}),
    "audit": ("landau", _GRID | {"probe.wave": {"of": "electric_field", "mode": 1}}),
}
FEATURES = list(_FEATURES)


def short_case(name):
    """A case in time takes a few steps, and writes a checkpoint after each."""
    if name in _FEATURES:
        source, smaller = _FEATURES[name]
        deck = Deck.open(CONFIGS / f"{source}.toml", smaller)
    else:
        deck = Deck(small_cases.document(name))
    judging = ("measure", "reference", "expect", "output")
    deck = Deck({key: value for key, value in deck.document.items() if key not in judging})
    if schedule := prepare(deck).schedule:
        step = schedule.time.dt
        short = {"time.step": step, "time.end": STEPS * step, "output.checkpoint_minutes": 1e-9}
        deck = deck.with_overrides(short | {"output.keep_checkpoint": name != "study"})
    if name == "audit":
        deck = deck.with_overrides({"measure.last": {"of": "wave", "by": "final"}})
    return deck.document
