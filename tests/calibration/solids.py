"""Textbook solutions of plane elasticity, with Young's modulus 1."""

from calibration.draws import value_of
from calibration.poisson import GALERKIN, STRONG, cloud_tables


def material(nu, plane):
    return {"young": 1, "poisson_ratio": nu, "plane": plane}


def thick_cylinder(draw, solver):
    """Lamé's, under an inner pressure of 1: one quarter."""
    outer, nu = draw(1.8, 3), draw(0.2, 0.45)
    case = {
        "shape": [
            {"ball": {"center": [0, 0], "radius": outer}},
            {"ball": {"center": [0, 0], "radius": 1}, "name": "bore", "subtract": True},
            {"box": {"low": [-4, -4], "high": [0, 4]}, "subtract": True},
            {"box": {"low": [-4, -4], "high": [4, 0]}, "subtract": True},
        ],
        "elasticity": material(nu, "strain"),
        "boundary": [
            {"where": "x == 0 or y == 0", "symmetry": True},
            {"on": "bore", "pressure": 1},
            {"traction": [0, 0]},
        ],
        "probe": {
            "widening": {"of": "displacement", "component": "x", "at": [1, 0]},
            "hoop": {"of": "stress", "component": "yy", "at": [1, 0]},
        },
    }
    return case | cloud_tables(draw, solver, 2, (100, 800)), {
        "widening": (1 + nu) * (1 - 2 * nu + outer**2) / (outer**2 - 1),
        "hoop": (outer**2 + 1) / (outer**2 - 1),
    }


def cantilever(draw, solver):
    """Timoshenko's, of depth 1 under an end load of 1."""
    length, nu, x = draw(3, 6), draw(0.2, 0.4), draw(0.5, 2)
    u = f"2*y*((6*{length} - 3*x)*x + (2 + {nu})*(y**2 - 1/4))"
    v = f"-2*(3*{nu}*y**2*({length} - x) + (4 + 5*{nu})*x/4 + (3*{length} - x)*x**2)"
    case = {
        "shape": [{"box": {"low": [0, -0.5], "high": [length, 0.5]}}],
        "elasticity": material(nu, "stress"),
        "boundary": [
            {"name": "wall", "where": "x == 0", "displacement": [u, v]},
            {"where": f"x == {length}", "traction": [0, "-6*(1/4 - y**2)"]},
            {"traction": [0, 0]},
        ],
        "probe": {
            "tip": {"of": "displacement", "component": "y", "at": [length, 0]},
            "bending": {"of": "stress", "component": "xx", "at": [x, 0.5]},
        },
    } | cloud_tables(draw, solver, 2, (150, 800))
    truth = {"tip": value_of(v, [length, 0]), "bending": 6 * (length - x)}
    if solver == STRONG:
        # The default degree would meet a cubic exactly.
        case["stencil"] = case["stencil"] or {"degree": 2}
        truth["wall_force_y"] = 1
    return case, truth


def notch(draw, solver):
    """Williams's opening mode at a free inner right angle, where the stress is infinite."""
    power, q, nu, x = 0.544483736782464, 0.543075578836737, draw(0.2, 0.35), draw(0.4, 1)
    kappa, size, angle = 3 - 4 * nu, f"{1 + nu}*hypot(x, y)**{power}", "atan2(y, x)"
    first, second = f"({power}*{angle})", f"(({power} - 2)*{angle})"
    u = f"{size}*({kappa - q * (power + 1)}*cos{first} - {power}*cos{second})"
    v = f"{size}*({kappa + q * (power + 1)}*sin{first} + {power}*sin{second})"
    case = {
        "shape": [{"polygon": {"points": [[0, 0], [-1, -1], [0, -2], [2, 0], [0, 2], [-1, 1]]}}],
        "elasticity": material(nu, "strain"),
        "boundary": [{"where": "abs(y) == -x", "traction": [0, 0]}, {"displacement": [u, v]}],
        "probe": {
            "opening": {"of": "displacement", "component": "y", "at": [-0.3, 0.3]},
            "ahead": {"of": "stress", "component": "yy", "at": [x, 0]},
        },
    }
    return case | cloud_tables(draw, solver, 2, (200, 700)), {
        "opening": value_of(v.replace("atan2", "arctan2"), [-0.3, 0.3]),
        "ahead": power * x ** (power - 1) * (1 + q) * (power + 1),
    }


FAMILIES = [
    (thick_cylinder, GALERKIN, 1),
    *((family, solver, 1) for family in (cantilever, notch) for solver in (STRONG, GALERKIN)),
]
