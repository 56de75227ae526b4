import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.spatial import KDTree

from kinsim.solvers.meshless.sph.bins import neighbours
from kinsim.solvers.meshless.sph.correction import corrected, hourglass_form
from kinsim.solvers.meshless.sph.gradients import defect_of, gradient_of, pairs_of
from meshless_cases import PLANE, weak_rule


def kernel(r, radius):
    q = np.minimum(r / radius, 1)
    return 7 / (np.pi * radius**2) * (1 - q) ** 4 * (1 + 4 * q)


def all_pairs(rule, support):
    """d, V_j W and V_j F by (i, j), with F from differences of the kernel."""
    d, radius = rule.position - rule.position[:, None], support * rule.spacing
    r = np.linalg.norm(d, axis=2)
    fall = (kernel(r - 1e-7, radius) - kernel(r + 1e-7, radius)) / 2e-7
    return d, rule.volume * kernel(r, radius), rule.volume * fall / (r + np.eye(len(r)))


@pytest.mark.parametrize("shape", PLANE)
@pytest.mark.parametrize("kind", ["sph", "r0", "r1"])
def test_the_defect_has_its_closed_form(shape, kind):
    rule = weak_rule(shape, 300, "halton").rule
    d, _, slope = all_pairs(rule, 3)
    inverse = np.linalg.inv(np.einsum("ij,ija,ijb->iab", slope, d, d))
    both = inverse + inverse[:, None]
    vectors = {"sph": d, "r0": 2 * d, "r1": np.einsum("ijab,ijb->ija", both, d)}[kind]
    expected = rule.boundary_weight / rule.volume[:, None] + np.einsum("ij,ija->ia", slope, vectors)
    found = defect_of(gradient_of(pairs_of(rule, 3), kind), rule)
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("kind", ["r1", "mls"])
def test_the_gradient_is_the_slope_of_a_weighted_fit(kind):
    """R1's plane passes through the node's own value, and that of MLS is free."""
    rule = weak_rule("hole", 300, "halton").rule
    d, value, slope = all_pairs(rule, 3)
    f = np.random.default_rng(0).normal(size=len(d))
    found = np.column_stack([matrix @ f for matrix in gradient_of(pairs_of(rule, 3), kind)])
    for i, root in enumerate(np.abs(value if kind == "mls" else slope) ** 0.5):
        basis = np.column_stack([d[i], np.full(len(d), kind == "mls")])
        fit = np.linalg.lstsq(root[:, None] * basis, root * (f - f[i]))[0]
        np.testing.assert_allclose(found[i], fit[:2], atol=1e-6)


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


def test_bins_find_what_a_tree_finds():
    random = np.random.default_rng(1)
    points, radii = random.random((500, 2)) * [3, 1] - 7, random.uniform(0.05, 0.3, 500)
    found = KDTree(points).query_ball_point(points, radii)
    expected = {(i, j) for i, near in enumerate(found) for j in near}
    assert set(zip(*neighbours(points, radii), strict=True)) == expected
    with pytest.raises(ValueError, match="not finite"):
        neighbours(np.array([[0, 0], [np.nan, 1]]), np.ones(2))
