"""Readings of sampled functions, against their closed forms."""

import numpy as np
import pytest

from kinsim.case.expression import Expression, Formula
from kinsim.numerics.grid_axis import GridAxis
from kinsim.numerics.grid_interpolant import GridInterpolant


def axis(cells, name="x", periodic=False, **keys):
    return GridAxis(
        name, (np.arange(cells) + 0.5) / cells, (0, 1), cells * periodic or None, **keys
    )


def part(text):
    return Formula(Expression.of(text), {})


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize(("averaged", "order"), [(0, 7), (1, 5), (2, 3), (4, 5)])
def test_a_point_converges_at_the_order_of_the_axis(periodic, averaged, order):
    errors, places = [], np.linspace(0, 1, 38)
    for cells in (64, 128):
        line = axis(cells, periodic=periodic, averaged=averaged, order=order)
        values = np.cos(2 * np.pi * line.points + 1) * np.sinc(1 / cells) ** averaged
        found = line.reader(places)(values[:, None])[:, 0]
        errors.append(np.abs(found - np.cos(2 * np.pi * places + 1)).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.35)
    assert errors[1] < (2 * np.pi / 128) ** order


@pytest.mark.parametrize("periodic", [True, False])
def test_a_jump_does_not_overshoot(periodic):
    line = axis(20, periodic=periodic, averaged=1)
    found = GridInterpolant(line).survey(None)(1.0 * (line.points < 0.4))
    assert (found.min(), found.max()) == (0, 1)


def test_uneven_points_reproduce_a_parabola():
    x = np.linspace(0, 1, 9) ** 2
    grid = GridInterpolant(GridAxis("x", x, (0, 1), order=3))
    assert grid.at(np.array([0.3]))(x**2) == pytest.approx(0.09)
    assert grid.integral_weights(part("x > 0.3")) @ x**2 == pytest.approx((1 - 0.027) / 3)


@pytest.mark.parametrize(
    ("text", "integral", "rtol"),
    [
        ("x < 0.33 and v > 0.71", 0.33**3 / 3 * (1 - 0.71**2) / 2, 1e-12),
        ("0.5 < x < 0.501", (0.501**3 - 0.125) / 6, 1e-10),
        ("x + v < 1", 1 / 60, 1e-12),
        ("x^2 + v^2 < 0.81", 0.9**5 / 15, 1e-6),
    ],
)
def test_a_part_is_cut_inside_the_cells(text, integral, rtol):
    x, v = axis(8), axis(11, "v")
    weights = GridInterpolant(x, v).integral_weights(part(text))
    assert np.vdot(weights, np.outer(x.points**2, v.points)) == pytest.approx(integral, rel=rtol)


def test_extremes_lie_between_the_points_and_on_the_cut():
    line = axis(32, periodic=True)
    found = GridInterpolant(line).survey(part("x < 0.3"))(np.sin(2 * np.pi * line.points + 0.4))
    assert found.max() == pytest.approx(1, abs=1e-4)
    assert found.min() == pytest.approx(np.sin(0.4), abs=1e-5)
