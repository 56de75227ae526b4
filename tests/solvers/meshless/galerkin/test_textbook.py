"""Textbook problems with default settings, each within 1% of an answer found another way."""

import numpy as np
import pytest

from meshless_cases import ball, box, galerkin, probe, solid, solved, summary_of

FREE, FREE_3D, INSULATED = {"traction": [0, 0]}, {"traction": [0, 0, 0]}, {"neumann": 0}
CUTS = {"where": "x == 0 or y == 0", "symmetry": True}
CUTS_3D = {"where": "x == 0 or y == 0 or z == 0", "symmetry": True}
CLAMP = {"where": "x == 0", "displacement": [0, 0]}
UNIT = box([0, 0], [1, 1])


def first_quadrant(d):
    return [box([-9] * d, (9 - 9 * row).tolist(), subtract=True) for row in np.eye(d)]


def thick_cylinder():
    shapes = [ball([0, 0], 2), ball([0, 0], 1, subtract=True, name="bore"), *first_quadrant(2)]
    sides = [CUTS, {"on": "bore", "pressure": 1}, FREE]
    wanted = [("stress.yy", [1, 0], 5 / 3), ("displacement.x", [1, 0], 1.3 * 4.4 / 3)]
    return galerkin(shapes, sides, elasticity=solid(plane="strain")), wanted


def hollow_sphere():
    shapes = [ball([0] * 3, 2), ball([0] * 3, 1, subtract=True, name="bore"), *first_quadrant(3)]
    sides = [CUTS_3D, {"on": "bore", "pressure": 1}, FREE_3D]
    wanted = [("stress.yy", [1, 0, 0], 5 / 7), ("displacement.x", [1, 0, 0], 0.8)]
    return galerkin(shapes, sides, elasticity=solid(3)), wanted


def hole_in_a_wide_plate(width):
    """Kirsch's and Inglis' 1 + 2a/b."""
    hole = {"ellipse": {"center": [0, 0], "radii": [width, 1]}, "subtract": True}
    sides = [CUTS, {"where": "y == 50", "traction": [0, 1]}, FREE]
    case = galerkin([box([0, 0], [50, 50]), hole], sides, elasticity=solid())
    return case, [("stress.yy", [width, 0], 1 + 2 * width)]


def spherical_cavity():
    """Southwell's and Goodier's (27 − 15ν)/(14 − 10ν)."""
    shapes = [box([0, 0, 0], [8, 8, 8]), ball([0, 0, 0], 1, subtract=True)]
    sides = [CUTS_3D, {"where": "z == 8", "traction": [0, 0, 1]}, FREE_3D]
    return galerkin(shapes, sides, elasticity=solid(3)), [("stress.zz", [1, 0, 0], 22.5 / 11)]


def beam_on_two_points():
    points = [{"at": [0, 0], "displacement": [0, 0], "name": "pin"}]
    points += [{"at": [20, 0], "displacement": ["free", 0]}]
    sides = [{"where": "y == 1", "pressure": 1}, FREE]
    case = galerkin([box([0, 0], [20, 1])], sides, elasticity=solid(), point=points)
    return case, [("stress.xx", [10, 0], 300.2), ("pin_force_y", None, 10)]


def brazilian_disk():
    points = [{"at": [-1, 0], "displacement": [0, 0]}, {"at": [1, 0], "displacement": ["free", 0]}]
    sides = [{"where": "abs(x) < 0.02", "pressure": 25}, FREE]
    case = galerkin([ball([0, 0], 1)], sides, elasticity=solid(), point=points)
    return case, [("stress.xx", [0, 0], 1 / np.pi), ("stress.yy", [0, 0], -3 / np.pi)]


def c_frame():
    """Golovin's curved bar, a quarter turn from the load."""
    shapes = [ball([0, 0], 3), ball([0, 0], 2, subtract=True), first_quadrant(2)[1]]
    sides = [{"where": "y == 0 and x < 0", "displacement": [0, 0]}]
    sides += [{"where": "y == 0", "traction": [-1, 0]}, FREE]
    hoop = (3 * 2 - 36 / 8 - 13 / 2) / (13 * np.log(1.5) - 5)
    return galerkin(shapes, sides, elasticity=solid()), [("stress.xx", [0, 2], hoop)]


def rotating_disk():
    shapes, table = [ball([0, 0], 1), *first_quadrant(2)], solid(body_force=["x", "y"])
    wanted = [("stress.xx", [0, 0], 3.3 / 8), ("displacement.x", [1, 0], 0.7 / 4)]
    return galerkin(shapes, [CUTS, FREE], elasticity=table), wanted


def cooling_fin():
    sides = [{"where": "x == 0", "dirichlet": 1, "name": "root"}, {"where": "x == 5"} | INSULATED]
    sides += [{"robin": {"a": 0.02, "b": 1, "value": 0}}]
    m = np.sqrt(2 * 0.02 / 0.2)
    wanted = [("root_flux", None, 0.2 * m * np.tanh(5 * m)), ("u", [5, 0.1], 1 / np.cosh(5 * m))]
    return galerkin([box([0, 0], [5, 0.2])], sides, poisson={}), wanted


def buried_pipe():
    shapes = [box([-20, -20], [20, 0]), ball([0, -1], 0.25, subtract=True, name="pipe")]
    sides = [{"on": "pipe", "dirichlet": 1, "name": "pipe"}, {"dirichlet": 0}]
    return galerkin(shapes, sides, poisson={}), [("pipe_flux", None, 2 * np.pi / np.arccosh(4))]


def composite_wall(axis, ratio, d=2):
    sides = [
        {"where": "x == 0", "dirichlet": 0},
        {"where": "x == 1", "dirichlet": 1, "name": "hot"},
    ]
    table = {"conductivity": f"where({axis} < 0.37, 1, {ratio})"}
    flux = 1 / (0.37 + 0.63 / ratio) if axis == "x" else 0.37 + 0.63 * ratio
    case = galerkin([box([0] * d, [1] * d)], sides + [INSULATED] * (d > 1), poisson=table)
    return case, [("hot_flux", None, flux)]


def bimaterial_bar(ratio):
    sides = [CLAMP, {"where": "x == 5", "traction": [1, 0]}, FREE]
    table = solid(young=f"where(x < 1.9, 1, {ratio})", poisson_ratio=0)
    wanted = [("displacement.x", [5, 0.5], 1.9 + 3.1 / ratio), ("stress.xx", [3, 0.5], 1)]
    return galerkin([box([0, 0], [5, 1])], sides, elasticity=table), wanted


def inclusion(ratio):
    """A disk in a uniform gradient, which stays uniform inside it."""
    sides = [{"dirichlet": f"x*(1 + {(1 - ratio) / (1 + ratio)}*0.16/(x^2 + y^2))"}]
    table = {"conductivity": f"where(hypot(x, y) < 0.4, {ratio}, 1)"}
    outside = 0.5 * (1 + (1 - ratio) / (1 + ratio) * 0.64)
    wanted = [("u", [0.2, 0], 0.4 / (1 + ratio)), ("u", [0.5, 0], outside)]
    return galerkin([box([-1, -1], [1, 1])], sides, poisson=table), wanted


def motz():
    """The published coefficients of r^(n + 1/2) cos((n + 1/2) θ)."""
    series = np.array([401.16245, 87.65592, 17.23792, -8.07122, 1.44027, 0.33105, 0.27544])
    sides = [{"where": "y == 0 and x < 0", "dirichlet": 0}]
    sides += [{"where": "x == 1", "dirichlet": 500, "name": "hot"}, INSULATED]
    n = np.arange(len(series))
    wanted = [("u", [0.1, 0], series @ 0.1 ** (n + 0.5)), ("hot_flux", None, series @ (-1) ** n)]
    return galerkin([box([-1, 0], [1, 1])], sides, poisson={}), wanted


def twisted_square_bar():
    """Prandtl's stress function, whose integral is half the torsion constant."""
    case = galerkin([UNIT], [{"dirichlet": 0}], poisson={"laplacian": -2})
    case["probe"] = {"half": {"of": "u", "by": "integral"}}
    return case, [("half", None, 0.140577 / 2)]


def hanging_bar():
    table = solid(3, body_force=[0, 0, 1])
    case = galerkin([box([0, 0, 0], [0.5, 0.5, 10])], [CUTS_3D, FREE_3D], elasticity=table)
    return case, [("displacement.z", [0, 0, 10], 50), ("stress.zz", [0.2, 0.2, 5], 5)]


def slender_beam():
    sides = [CLAMP, {"where": "x == 100", "traction": [0, 1]}, FREE]
    wanted = [("displacement.y", [100, 0.5], 4e6), ("stress.xx", [50, 0], 300)]
    return galerkin([box([0, 0], [100, 1])], sides, elasticity=solid()), wanted


def thin_plate():
    """A quarter of Navier's simply supported square, with Mindlin's term for the shear."""
    sides = [CUTS, {"where": "x == 10", "displacement": ["free", 0, 0]}]
    sides += [{"where": "y == 10", "displacement": [0, "free", 0]}]
    sides += [{"where": "z == 0", "pressure": 1}, FREE_3D]
    deflection = 0.00406235 * 20**4 * 12 * 0.91 + 0.0736714 * 20**2 * 2.6 * 1.2
    case = galerkin([box([0, 0, 0], [10, 10, 1])], sides, elasticity=solid(3))
    return case, [("displacement.z", [0, 0, 0.5], deflection)]


def bracket():
    """Graded quadratic bricks of scikit-fem gave 639.9, 645.5 and 647.2, which tend to 649."""
    shapes = [box([0, 0, 0], [1, 1, 4]), box([0, 0, 3], [4, 1, 4])]
    sides = [{"where": "z == 0", "displacement": [0, 0, 0]}]
    sides += [{"where": "x == 4", "traction": [0, 0, 1]}, FREE_3D]
    return galerkin(shapes, sides, elasticity=solid(3)), [("displacement.z", [4, 0.5, 3.5], 649)]


PROBLEMS = [
    *[(thick_cylinder,), (hole_in_a_wide_plate, 1), (hole_in_a_wide_plate, 2)],
    *[(beam_on_two_points,), (brazilian_disk,), (c_frame,), (rotating_disk,), (cooling_fin,)],
    *[(buried_pipe,), (motz,), (twisted_square_bar,), (hanging_bar,), (slender_beam,)],
    *[(thin_plate,)],
    *[(composite_wall, axis, ratio) for axis in "xy" for ratio in (10, 1000)],
    (composite_wall, "x", 1000, 1),
    *[(problem, ratio) for problem in (bimaterial_bar, inclusion) for ratio in (1e-3, 10, 1000)],
]
LONG = [(hollow_sphere,), (spherical_cavity,), (bracket,), (composite_wall, "x", 1000, 3)]
PROBLEMS += [pytest.param(row, marks=pytest.mark.slow) for row in LONG]


def name_of(row):
    return "-".join([row[0].__name__, *map(str, row[1:])])


def measured(problem, *arguments):
    """The summary, and for each wanted value what was found and what is right."""
    case, wanted = problem(*arguments)
    probes = {f"probe_{k}": probe(of, at) for k, (of, at, _) in enumerate(wanted) if at}
    summary = summary_of({"probe": probes} | case)
    return summary, [
        (summary[f"probe_{k}" if at else of], right) for k, (of, at, right) in enumerate(wanted)
    ]


@pytest.mark.parametrize("row", PROBLEMS, ids=name_of)
def test_a_textbook_problem_is_within_one_percent(row):
    for found, right in measured(*row)[1]:
        assert found == pytest.approx(right, rel=0.01)


def test_the_hoop_stress_is_within_one_percent_all_over_the_bore_of_a_tube():
    outside, bore = ({"start": [0, 0, -r], "end": [0, 0, 1 + r], "radius": 2 - r} for r in (0, 1))
    shapes = [{"cylinder": outside}, {"cylinder": bore, "subtract": True, "name": "bore"}]
    shapes += [box([-3] * 3, high, subtract=True) for high in ([0, 3, 3], [3, 0, 3])]
    cuts = {"where": "x == 0 or y == 0 or z == 0 or z == 1", "symmetry": True}
    sides = [cuts, {"on": "bore", "pressure": 1}, FREE_3D]
    run = solved(galerkin(shapes, sides, elasticity=solid(3)))
    stress = run.stress[np.isclose(np.hypot(*run.position.T[:2]), 1)]
    # The radial stress is −1 there, and the hoop stress is the rest of the trace in the plane.
    np.testing.assert_allclose(stress[:, 0] + stress[:, 1] + 1, 5 / 3, rtol=0.01)
