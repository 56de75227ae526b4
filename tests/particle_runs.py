"""Small runs of `plasma-particles`, with or without laws, stepped as the runner steps them."""

import numpy as np

from kinsim.case.deck import Deck
from kinsim.runner.assembly import build_solver
from plasma_cases import plasma_document

SHAPES = ["nearest", "linear", "cubic"]
NO_FIELD = {"field.enabled": False}
WALLS = {"domain.boundary": "reflecting"}


def build(entries, count, step, end, settings=None, **tables):
    time, particles = {"step": step, "end": end}, {"count": count}
    document = plasma_document(*entries, time=time, particles=particles, **tables)
    return build_solver(Deck.open(document, settings or {}))[0]


def axis(solver, name):
    return solver.layout().axes[name].values


def warned(solver):
    return [warning.split(":")[0] for warning in solver.warnings()]


def peak_rate(series, start, stop, most=None):
    t, y = series["t"], np.log(series["field_norm"])
    i = 1 + np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] > y[2:]))
    i = i[(start <= t[i]) & (t[i] <= stop)][:most]
    offset = (y[i - 1] - y[i + 1]) / (y[i - 1] - 2 * y[i] + y[i + 1]) / 2
    return np.polyfit(t[i] + offset * t[1], y[i] - (y[i - 1] - y[i + 1]) * offset / 4, 1)[0]
