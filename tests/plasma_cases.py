"""Small plasma cases, built from their `[[initial]]` entries."""

from kinsim.case.deck import Deck
from kinsim.kinetic.initial import InitialState
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import boltzmann_species, moving_species
from kinsim.solvers.plasma.theory import LinearTheory


def plasma_document(*entries, k=0.5, **tables):
    return {
        "solver": "plasma-particles",
        "parameters": {"k": k},
        "domain": {"x": [0, "2*pi/k"], "cells": 64},
        "initial": list(entries),
        "time": {"step": 0.1, "end": 20},
    } | tables


def plasma_case(*entries, **tables):
    return Deck.open(plasma_document(*entries, **tables)).validate(PlasmaCase)


def theory_of(case, is_fluid=False):
    return LinearTheory(case, moving_species(case, cold=True), boltzmann_species(case), is_fluid)


def linear_theory(case, is_fluid=False):
    """The values for the seeded wave."""
    return {
        name: value
        for name, value in theory_of(case, is_fluid).values.items()
        if "fastest" not in name
    }


def initial_state(*entries, x=(0, 1)):
    case = plasma_case(*entries, domain={"x": list(x), "cells": 8})
    return InitialState(case.initial, case.domain.x)
