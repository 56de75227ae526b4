import numpy as np
import pytest

from kinsim.solvers.plasma.coulomb_rates import UniformGas, coulomb_rates, heating
from kinsim.solvers.plasma.species import moving_species
from plasma_cases import plasma_case

PAIR = {"e": {"charge": -1}, "i": {"mass": 10}}


def rates(*entries, strength=1, **tables):
    domain = {"x": [0, 1], "cells": 4, "velocity_dimensions": 3}
    collisions = {"operator": "landau", "frequency": strength}
    case = plasma_case(*entries, domain=domain, collisions=collisions, **tables)
    return coulomb_rates(case, moving_species(case, cold=True))


@pytest.mark.parametrize("temperatures", [[0.5, 2, 2], [2, 2, 0.5]])
def test_known_rate_of_an_anisotropy(temperatures):
    expected = {"theory_isotropy_rate": 0.055639}
    assert rates({"temperature": temperatures}) == pytest.approx(expected, abs=1e-6)


def test_a_plasma_that_is_hot_along_its_axis_has_the_closed_form():
    root = 0.75**0.5  # of 1 − T⊥/T∥
    shape = (-3 + 2.25 * np.arctanh(root) / root) / 0.75**2
    found = rates({"density": 3, "temperature": [4, 1, 1]}, strength=0.2)["theory_isotropy_rate"]
    assert found == pytest.approx(0.6 * shape / (2 * np.pi**0.5 * 4**1.5))


def test_known_rate_of_exchange():
    found = rates({"species": "e", "temperature": 2}, {"species": "i"}, species=PAIR)
    assert found == pytest.approx({f"{s}_theory_exchange_rate": 0.017479 for s in PAIR}, abs=1e-6)


def test_any_populations_keep_their_energy():
    both = [UniformGas(-1, 1, 2, np.array([1, 2, 5.0])), UniformGas(2, 7, 1, np.array([3, 1, 0.2]))]
    first, second = (own.density * heating(own, both, 1).sum() for own in both)
    assert first < -0.01
    assert second == pytest.approx(-first)


@pytest.mark.parametrize(
    ("entries", "tables"),
    [
        ([{}], {}),
        ([{"temperature": [1, 2, 3]}], {}),
        ([{"temperature": [0, 2, 2]}], {}),
        ([{"temperature": [1, 2, 2], "density": "1 + x"}], {}),
        ([{"temperature": [1, 2, 2]}], {"external": {"magnetic": [0, 0, 1]}}),
        ([{"species": "e", "temperature": 2, "drift": 1}, {"species": "i"}], {"species": PAIR}),
    ],
)
def test_no_rate_where_it_would_be_wrong(entries, tables):
    assert rates(*entries, **tables) == {}
