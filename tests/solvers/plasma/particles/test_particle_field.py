import numpy as np
import pytest

from kinsim.solvers.plasma.particles import field
from plasma_cases import plasma_case


@pytest.mark.parametrize("cells", [1, 2, 7, 64])
@pytest.mark.parametrize("shape", ["nearest", "linear", "cubic"])
def test_the_convolution_and_the_fft_give_one_field(monkeypatch, cells, shape):
    case = plasma_case({}, domain={"x": [1, 4], "cells": cells}, particles={"shape": shape})
    convolving = field.FieldSolver(case, weight=0.3, background=1)
    monkeypatch.setattr(field, "MOST_CONVOLVED", 0)
    transforming = field.FieldSolver(case, weight=0.3, background=1)
    powers = np.random.default_rng(0).random(convolving.force.shape)
    convolving.solve(powers, 0)
    transforming.solve(powers, 0)
    np.testing.assert_allclose(convolving.force, transforming.force, atol=1e-13)
    assert convolving.norm == pytest.approx(transforming.norm, abs=1e-13)
