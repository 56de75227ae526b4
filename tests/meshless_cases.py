"""Cases for the meshless solvers, and a way to solve them without a result file."""

from types import SimpleNamespace

import numpy as np

import kinsim
from kinsim.case.deck import Deck
from kinsim.runner.plan import prepare
from kinsim.solvers.meshless.sph.quadrature import quadrature_of

SMOOTH = {1: "sin(3*x + 1)", 2: "sin(2*x + 1)*cos(3*y)", 3: "sin(2*x + 1)*cos(2*y)*exp(z)"}
BENT = {
    2: ["sin(2*x + 1)*cos(y)", "exp(x/2)*sin(2*y + 1)"],
    3: ["sin(x + 1)*cos(y + z)", "exp(x/2)*sin(y + 1)*cos(z)", "cos(x - y)*sin(z + 2)"],
}


def ball(center, radius, **keys):
    return {"ball": {"center": center, "radius": radius}, **keys}


def box(low, high, **keys):
    return {"box": {"low": low, "high": high}, **keys}


def case_of(shapes, boundary, count=1000, **tables):
    start = {"solver": "meshless-strong", "shape": shapes, "cloud": {"count": count}}
    return {**start, "boundary": boundary, **tables}


def solid(dimension=2, **keys):
    plane = {"plane": "stress"} if dimension == 2 else {}
    return {"young": 1, "poisson_ratio": 0.3, **plane, **keys}


def checked(case, overrides=None):
    return prepare(Deck.open(case, overrides)).solver


def solved(case, overrides=None):
    solver = checked(case, overrides)
    solver.start()
    summary, fields = solver.summary(), solver.final_fields()
    return SimpleNamespace(
        **{**fields, **summary}, fields=fields, warnings=solver.warnings(), solver=solver
    )


def order_of(runs):
    return np.polyfit(*np.log([[run.spacing, run.l2_error] for run in runs]).T, 1)[0]


PLANE = {
    "square": [box([0, 0], [1, 1])],
    "disk": [ball([0, 0], 1)],
    "hole": [box([0, 0], [2, 1]), ball([0.7, 0.5], 0.25, subtract=True)],
    "notch": [box([0, 0], [1, 1]), box([0.5, 0.5], [2, 2], subtract=True)],
    "bite": [box([0, 0], [1, 1]), ball([0, 0], 0.4, subtract=True)],
    "joined": [box([0, 0], [1, 1]), box([1, 0], [2, 0.5]), ball([0, 1], 0.4)],
    "apart": [ball([0, 0], 1), ball([3, 0], 0.7)],
}


def weak_case(shape, count, layout=None, boundary=None, exact=SMOOTH[2], **tables):
    cloud = {"count": count} | ({"layout": layout} if layout else {})
    tables = {"solver": "meshless-weak", "cloud": cloud, "poisson": {"exact": exact}} | tables
    return case_of(PLANE[shape], boundary or [{"dirichlet": "exact"}], **tables)


def weak_rule(shape, count, layout=None, seed=0):
    solver = checked(weak_case(shape, count, layout, seed=seed))
    return SimpleNamespace(rule=quadrature_of(solver.cloud, solver.region), region=solver.region)


def galerkin(shapes, boundary, count=None, **tables):
    cloud = {"cloud": {"count": count}} if count else {}
    return {"solver": "meshless-galerkin", "shape": shapes, "boundary": boundary} | cloud | tables


def probe(field, at):
    """`field` may name a component, as "stress.xx" does."""
    return dict(zip(("of", "component"), field.split("."), strict=False), at=at)


def summary_of(case, overrides=None):
    """Of a whole run, so it has the probes too."""
    return kinsim.run(case, "summary.h5", overrides, force=True).summary
