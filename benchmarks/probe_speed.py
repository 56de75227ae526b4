"""What a probe adds to each step of `plasma-particles`, on one thread."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.harness import Figure, race, require_agreement
from benchmarks.runs import landau
from kinsim.runner.machine import using_threads

STEPS = 5  # in one timing
# With the most that each may add. A moment of the velocity needs a pass over the particles.
PROBES: dict[str, tuple[dict[str, Any], float]] = {
    "a mode of the field": ({"of": "electric_field", "mode": 1}, 0.1),
    "the density at a point": ({"of": "density", "at": 1}, 0.1),
    "the density over a part": ({"of": "density", "by": "integral", "where": "x < 5"}, 0.1),
    "the velocity at a point": ({"of": "velocity", "at": 1}, math.inf),
    "the temperature at a point": ({"of": "temperature", "at": 1}, math.inf),
}


def measure() -> Iterator[Figure]:
    with using_threads(1):
        figures = [added_cost(name, *entry) for name, entry in PROBES.items()]
    yield from figures


def added_cost(name: str, probe: dict[str, Any], most: float) -> Figure:
    plain, probed = landau({}), landau({"probe.value": probe})
    timing = race(partial(plain.steps, STEPS), partial(probed.steps, STEPS), rounds=31)
    require_agreement("field_norm", probed.column("field_norm"), plain.column("field_norm"), 0)
    detail = (
        f"{1e3 * timing.baseline / STEPS:.3g} against {1e3 * timing.ours / STEPS:.3g} ms a step"
    )
    return Figure(f"a step that probes {name}", timing.ratio, at_most=1 + most, detail=detail)
