"""Poisson's equation on clouds. Sources are written out, as a user's would be."""

import numpy as np
from scipy.special import jv

from calibration.draws import time_axis, value_of

STRONG, GALERKIN = "meshless-strong", "meshless-galerkin"
WEAK, ADVECTION = "meshless-weak", "meshless-advection"
COUNTS = {1: (12, 200), 2: (100, 1500), 3: (250, 700)}


def cloud_tables(draw, solver, dimension, counts=None):
    (count,) = draw.resolution(count=counts or COUNTS[dimension])
    tables = {"cloud": {"count": count}}
    if layout := draw.choice(None, "grid", "halton", "fibonacci" if dimension == 2 else None):
        tables["cloud"]["layout"] = layout
    if solver == STRONG and dimension < 3:
        second_order = {
            "basis": "monomial",
            "degree": 2,
            "size": 13 if dimension == 2 else 5,
            "weight_width": 1,
        }
        tables["stencil"] = draw.choice({}, {}, {"degree": 2}, second_order)
    return tables


class Waves:
    """u = 2 + Σ cos(k·x + phase), for two waves."""

    def __init__(self, draw, dimension):
        most = {1: 9, 2: 5, 3: 3}[dimension]
        self.waves = [
            (np.array([draw(1, most) * draw.choice(-1, 1) for _ in range(dimension)]), draw(0, 6))
            for _ in range(2)
        ]
        self.u = "2 + " + self._sum(lambda k: 1, "cos")
        self.laplacian = self._sum(lambda k: -k @ k, "cos")
        self.outward = self._sum(lambda k: self._dot(-k, "n"), "sin")

    def _dot(self, k, prefix=""):
        return " + ".join(f"({a})*{prefix}{axis}" for a, axis in zip(k, "xyz", strict=False))

    def _sum(self, factor, shape):
        return " + ".join(f"({factor(k)})*{shape}({self._dot(k)} + {p})" for k, p in self.waves)

    def box_integral(self):
        return 2 + sum(
            np.cos(k.sum() / 2 + p) * np.sinc(k / 2 / np.pi).prod() for k, p in self.waves
        )

    def left_flux(self):
        """Out of the unit box, through x = 0."""
        return sum(
            k[0] * np.sin(k[1:].sum() / 2 + p) * np.sinc(k[1:] / 2 / np.pi).prod()
            for k, p in self.waves
        )

    def ball_integral(self, radius):
        half = len(self.waves[0][0]) / 2

        def transform(size):
            return (2 * np.pi * radius / size) ** half * jv(half, size * radius)

        return 2 * transform(1e-8) + sum(
            np.cos(p) * transform(np.linalg.norm(k)) for k, p in self.waves
        )


def smooth(waves, point, shapes, boundary):
    return {
        "shape": shapes,
        "poisson": {"laplacian": waves.laplacian},
        "boundary": [*boundary, {"dirichlet": waves.u}],
        "probe": {"value": {"of": "u", "at": point}, "integral": {"of": "u", "by": "integral"}},
    }


def box(draw, solver):
    dimension = draw.in_turn(2, 1, 3) if solver in (STRONG, GALERKIN) else 2
    waves, point = Waves(draw, dimension), [draw(0.15, 0.85) for _ in range(dimension)]
    boundary = [{"name": "left", "where": "x == 0", "dirichlet": waves.u}]
    if draw.choice(True, False):
        boundary.append({"where": "x == 1", "neumann": waves.outward})
    shape = {"box": {"low": [0] * dimension, "high": [1] * dimension}}
    case = smooth(waves, point, [shape], boundary) | cloud_tables(draw, solver, dimension)
    truth = {"value": value_of(waves.u, point), "integral": waves.box_integral()}
    if solver == STRONG and dimension == 3:
        # Derived data spare the solver's check, which costs several times the run.
        return case | {"poisson": {"exact": waves.u}, "boundary": [{"dirichlet": "exact"}]}, truth
    # In 1D the Galerkin flux is exact, so it would calibrate nothing.
    return case, truth if dimension == 1 else truth | {"left_flux": waves.left_flux()}


def disk(draw, solver):
    waves, point = Waves(draw, 2), [draw(-0.6, 0.6), draw(-0.6, 0.6)]
    case = smooth(waves, point, [{"ball": {"center": [0, 0], "radius": 1}}], [])
    truth = {"value": value_of(waves.u, point), "integral": waves.ball_integral(1)}
    return case | cloud_tables(draw, solver, 2), truth


def annulus(draw, solver):
    waves, point, inner = Waves(draw, 2), [draw(0.4, 0.65), draw(0.3, 0.6)], draw(0.3, 0.45)
    shapes = [
        {"ball": {"center": [0, 0], "radius": 1}},
        {"ball": {"center": [0, 0], "radius": inner}, "name": "hole", "subtract": True},
    ]
    robin = {"a": 1, "b": 1, "value": f"{waves.u} + {waves.outward}"}
    case = smooth(waves, point, shapes, [{"on": "hole", "robin": robin}])
    integral = waves.ball_integral(1) - waves.ball_integral(inner)
    truth = {"value": value_of(waves.u, point), "integral": integral}
    return case | cloud_tables(draw, solver, 2, (200, 1500)), truth


def torsion(draw, solver):
    """Prandtl's stress function in a rectangle, by its series. The corners are weakly singular."""
    height, x, n = draw(1, 2), draw(0.2, 0.8), np.pi * np.arange(1, 400, 2)
    case = {
        "shape": [{"box": {"low": [0, 0], "high": [1, height]}}],
        "poisson": {"laplacian": -2},
        "boundary": [{"dirichlet": 0}],
        "probe": {
            "value": {"of": "u", "at": [x, height / 2]},
            "integral": {"of": "u", "by": "integral"},
        },
    }
    ends = 2 * np.exp(-n * height / 2) / (1 + np.exp(-n * height))
    return case | cloud_tables(draw, solver, 2), {
        "value": x * (1 - x) - 8 * np.sum(np.sin(n * x) * ends / n**3),
        "integral": height / 6 - 32 * np.sum(np.tanh(n * height / 2) / n**5),
    }


def l_shape(draw, solver):
    u, point = (
        "hypot(x, y)**(2/3)*cos(2/3*arctan2(-x - y, y - x))",
        [-draw(0.05, 0.5), draw(0.05, 0.5)],
    )
    notch = "(x == 0 and y <= 0) or (y == 0 and x >= 0)"
    case = {
        "shape": [{"polygon": {"points": [[0, 0], [1, 0], [1, 1], [-1, 1], [-1, -1], [0, -1]]}}],
        "poisson": {"laplacian": 0},
        "boundary": [
            {"name": "notch", "where": notch, "dirichlet": 0},
            {"dirichlet": u.replace("arctan2", "atan2")},
        ],
        "probe": {"value": {"of": "u", "at": point}},
    }
    return case | cloud_tables(draw, solver, 2, (150, 1200)), {
        "value": value_of(u, point),
        "notch_flux": -2,
    }


def stirred(draw, solver):
    """Vortices move the nodes, which changes the error and not the solution."""
    waves, point = Waves(draw, 2), [draw(0.15, 0.85), draw(0.15, 0.85)]
    count, step = draw.resolution(count=(120, 800), step=(0.05, 0.01))
    case = smooth(waves, point, [{"box": {"low": [0, 0], "high": [1, 1]}}], []) | {
        "cloud": {"count": count, "layout": draw.in_turn("halton", "grid")},
        "flow": {"velocity": ["sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"]},
        "shifting": {"rate": draw(0.01, 0.05), "relax": 20},
        "time": time_axis(step, draw(0.1, 0.3)),
    }
    return case, {"value": value_of(waves.u, point), "integral": waves.box_integral()}


FAMILIES = [
    (box, STRONG, 3),
    (box, GALERKIN, 3),
    (box, WEAK, 2),
    (disk, STRONG, 1),
    (disk, WEAK, 1),
    *(
        (family, solver, 1)
        for family in (annulus, torsion, l_shape)
        for solver in (STRONG, GALERKIN, WEAK)
    ),
    (stirred, ADVECTION, 4),
]
