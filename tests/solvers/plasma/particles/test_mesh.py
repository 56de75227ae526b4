import numpy as np
import pytest

from kinsim.solvers.plasma.particles import mesh
from plasma_cases import plasma_case


@pytest.mark.parametrize("cells", [1, 2, 7, 64])
@pytest.mark.parametrize("shape", ["nearest", "linear", "cubic"])
def test_the_convolution_and_the_fft_give_one_field(monkeypatch, cells, shape):
    case = plasma_case({}, domain={"x": [1, 4], "cells": cells}, particles={"shape": shape})
    convolving = mesh.Mesh(case, weight=0.3)
    monkeypatch.setattr(mesh, "MOST_CONVOLVED", 0)
    powers = np.random.default_rng(0).random(convolving.table_shape)
    for a, b in zip(
        convolving.solve(powers, 0), mesh.Mesh(case, 0.3).solve(powers, 0), strict=True
    ):
        np.testing.assert_allclose(a, b, atol=1e-13)
