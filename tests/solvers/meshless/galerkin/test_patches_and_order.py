"""Polynomials up to degree 2 are met exactly on every shape, and the rest with order 3."""

import numpy as np
import pytest

from meshless_cases import BENT, PLANE, SMOOTH, ball, box, galerkin, order_of, solid, solved

slow = pytest.mark.slow
ROD = {"cylinder": {"start": [0, 0, 0], "end": [1, 1, 0.5], "radius": 0.6}}
SHAPES = {
    "line": (1, [box([0], [1])]),
    **{name: (2, shapes) for name, shapes in PLANE.items() if name != "apart"},
    "polygon": (2, [{"polygon": {"points": [[0, 0], [2, 0.3], [1, 0.8], [1.4, 2], [-0.2, 1]]}}]),
    "ellipse": (2, [{"ellipse": {"center": [0, 0], "radii": [2, 1]}}]),
    "cube": (3, [box([0, 0, 0], [1, 1, 1])]),
    "sphere": (3, [ball([0, 0, 0], 1)]),
    "ellipsoid": (3, [{"ellipse": {"center": [0, 0, 0], "radii": [1.5, 1, 0.8]}}]),
    "cylinder": (3, [ROD]),
    "scoop": (3, [box([0, 0, 0], [1, 1, 1]), ball([1, 1, 1], 0.6, subtract=True)]),
}
EVERY_SHAPE = [pytest.param(n, marks=[slow] * (n in ("ellipsoid", "scoop"))) for n in SHAPES]


def polynomial(d, degree, seed=0):
    terms = ["1", *"xyz"[:d]]
    if degree == 2:
        terms = [f"{a}*{b}" for k, a in enumerate(terms) for b in terms[k:]]
    factors = np.random.default_rng(seed).uniform(-1, 1, len(terms))
    return " + ".join(f"({factor:.3f})*{term}" for factor, term in zip(factors, terms, strict=True))


def conducting(name, exact, count, **tables):
    sides = [{"where": "nx < -0.3", "dirichlet": "exact"}, {"neumann": "exact"}]
    return galerkin(SHAPES[name][1], sides, count, poisson={"exact": exact}) | tables


def elastic(name, exact, count, ratio=0.3):
    d, shapes = SHAPES[name]
    sides = [{"where": "nx < -0.3", "displacement": "exact"}, {"traction": "exact"}]
    table = solid(d, poisson_ratio=ratio, exact=exact) | ({"plane": "strain"} if d == 2 else {})
    return galerkin(shapes, sides, count, elasticity=table)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("name", EVERY_SHAPE)
def test_the_patch_test_of_poissons_equation(name, degree):
    assert solved(conducting(name, polynomial(SHAPES[name][0], degree), 250)).max_error < 1e-8


@pytest.mark.parametrize(
    ("degree", "ratio"),
    [(2, 0.3), (1, 0.4999), *(pytest.param(*r, marks=slow) for r in [(1, 0.3), (2, 0.4999)])],
)
@pytest.mark.parametrize("name", EVERY_SHAPE[1:])
def test_the_patch_test_of_elasticity(name, degree, ratio):
    d = SHAPES[name][0]
    exact = [polynomial(d, degree, seed) for seed in range(d)]
    # The tolerance bounds the forces, which λ/μ makes large beside the displacement.
    assert solved(elastic(name, exact, 250, ratio)).max_error < 1e-8 / (1 - 2 * ratio)


@pytest.mark.parametrize("layout", ["grid", "fibonacci", "halton", "random"])
def test_every_layout_passes_the_patch_test(layout):
    case = elastic("hole", [polynomial(2, 2, seed) for seed in (0, 1)], 300)
    assert solved(case, {"cloud.layout": layout}).max_error < 1e-8


@pytest.mark.parametrize("name", ["square", "disk"])
def test_a_point_file_without_shapes_passes_the_patch_test(name):
    case = conducting(name, polynomial(2, 2), 200, boundary=[{"dirichlet": "exact"}])
    first = solved(case)
    np.savetxt("nodes.csv", np.hstack([first.position, first.normal]), delimiter=",")
    run = solved(case | {"shape": [], "cloud": {"file": "nodes.csv"}})
    assert run.node_count == first.node_count
    assert run.max_error < 1e-8


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("line", (20, 80)),
        *((name, (300, 1200, 4800)) for name in ("square", "disk", "ellipse")),
        *(
            pytest.param(name, (1000, 4000, 16_000), marks=slow)
            for name in ("hole", "cube", "sphere")
        ),
    ],
)
def test_poissons_equation_has_order_three(name, counts):
    assert order_of([solved(conducting(name, SMOOTH[SHAPES[name][0]], n)) for n in counts]) > 2.8


@pytest.mark.parametrize(
    ("name", "counts"),
    [("disk", (300, 1200, 4800)), pytest.param("cylinder", (1000, 8000), marks=slow)],
)
def test_elasticity_has_order_three(name, counts):
    assert order_of([solved(elastic(name, BENT[SHAPES[name][0]], n)) for n in counts]) > 2.8


def test_smooth_coefficients_keep_the_order():
    k, solid_keys = {"poisson.conductivity": "2 + x*y"}, {"elasticity.young": "exp(x)"}
    solid_keys |= {"elasticity.poisson_ratio": "0.35 + 0.1*y"}
    assert order_of([solved(conducting("disk", SMOOTH[2], n), k) for n in (300, 2400)]) > 2.8
    assert order_of([solved(elastic("disk", BENT[2], n), solid_keys) for n in (300, 2400)]) > 2.8
