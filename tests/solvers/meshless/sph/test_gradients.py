import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import eigh
from scipy.spatial import KDTree

from kinsim.solvers.meshless.sph.bins import neighbours
from kinsim.solvers.meshless.sph.correction import corrected, hourglass_form
from kinsim.solvers.meshless.sph.gradients import dual, gradient_of, pairs_of
from meshless_cases import PLANE, weak_rule


@settings(max_examples=25)
@given(
    st.sampled_from(sorted(PLANE)),
    st.sampled_from(["r1", "r0", "sph", "mls"]),
    st.integers(0, 2**31),
    st.booleans(),
)
def test_integration_by_parts_on_random_clouds(shape, kind, seed, correct):
    rule = weak_rule(shape, 300, "random", seed).rule
    pairs = pairs_of(rule, 2.5)
    gradient = gradient_of(pairs, kind)
    if correct:
        gradient = corrected(pairs, gradient, hourglass_form(pairs, gradient, rule), rule, False)
    f, g = np.random.default_rng(seed).normal(size=(2, len(rule.volume)))
    slope = np.column_stack([matrix @ f for matrix in gradient])
    terms = rule.volume[:, None] * (g[:, None] * slope + f[:, None] * dual(gradient, rule, g))
    np.testing.assert_allclose(terms.sum(axis=0), (f * g) @ rule.boundary_weight, atol=1e-12)


@pytest.mark.parametrize("shape", PLANE)
def test_the_corrected_gradient_obeys_stokes_for_any_function(shape):
    rule = weak_rule(shape, 500, "random").rule
    pairs = pairs_of(rule, 2.5)
    raw = gradient_of(pairs, "r1")
    gradient = corrected(pairs, raw, hourglass_form(pairs, raw, rule), rule, everywhere=True)
    f = np.random.default_rng(0).normal(size=len(rule.volume))
    integral = [rule.volume @ (matrix @ f) for matrix in gradient]
    np.testing.assert_allclose(integral, f @ rule.boundary_weight, atol=1e-12)
    assert np.abs([rule.volume @ (m @ f) for m in raw] - f @ rule.boundary_weight).max() > 1e-3


@pytest.mark.parametrize(
    ("shape", "area", "perimeter"),
    [
        ("disk", np.pi, 2 * np.pi),
        ("hole", 2 - np.pi / 16, 6 + np.pi / 2),
        ("notch", 0.75, 4),
        ("bite", 1 - 0.04 * np.pi, 3.2 + 0.2 * np.pi),
    ],
)
def test_the_weights_measure_the_shape(shape, area, perimeter):
    built = weak_rule(shape, 3000)
    rule, scale = built.rule, built.region.scale
    assert scale**2 * rule.volume.sum() == pytest.approx(area, rel=3e-4)
    assert scale * rule.face_length.sum() == pytest.approx(perimeter, rel=3e-4)


def test_the_square_has_the_textbook_weights():
    rule, h = weak_rule("square", 17**2, "halton").rule, 1 / 16
    on_sides = np.isin(rule.position, [0, 1])
    np.testing.assert_allclose(rule.volume, h**2 / 2 ** on_sides.sum(axis=1))
    outward = on_sides * (2 * rule.position - 1) / np.maximum(on_sides.sum(axis=1), 1)[:, None]
    np.testing.assert_allclose(rule.boundary_weight, h * outward, atol=1e-15)


def test_the_hourglass_form_is_its_definition_and_lifts_the_false_modes():
    rule = weak_rule("square", 25**2, "halton").rule
    pairs = pairs_of(rule, 2.5)
    gradient = gradient_of(pairs, "r1")
    form, u = hourglass_form(pairs, gradient, rule), np.cos(np.arange(625.0) ** 2)
    slope = np.column_stack([matrix @ u for matrix in gradient])[pairs.i]
    rest = u[pairs.j] - u[pairs.i] - (slope * pairs.d).sum(axis=1)
    assert u @ form @ u == pytest.approx(rule.volume[pairs.i] * pairs.slope @ rest**2)
    dense = [matrix.toarray() for matrix in corrected(pairs, gradient, form, rule, False)]
    stiffness, inner = sum(d.T * rule.volume @ d for d in dense), np.ix_(rule.inner, rule.inner)
    bare, damped = (
        eigh(matrix[inner], np.diag(rule.volume[rule.inner]), subset_by_index=(0, 0))[0][0]
        for matrix in (stiffness, stiffness + 0.3 * form.toarray())
    )
    assert bare < 10
    assert damped == pytest.approx(2 * np.pi**2, rel=0.02)


def test_cell_lists_find_what_a_tree_finds():
    random = np.random.default_rng(1)
    points, radii = random.random((500, 2)) * [3, 1] - 7, random.uniform(0.05, 0.3, 500)
    found = KDTree(points).query_ball_point(points, radii)
    expected = {(i, j) for i, near in enumerate(found) for j in near if i != j}
    assert set(zip(*neighbours(points, radii), strict=True)) == expected
    with pytest.raises(ValueError, match="not finite"):
        neighbours(np.array([[0, 0], [np.nan, 1]]), np.ones(2))
