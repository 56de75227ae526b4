"""How a step of `plasma-particles` scales: to two threads, and to more than the caches hold."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Figure, race, require_agreement
from benchmarks.runs import Run, landau, per_particle
from benchmarks.threads import two_threads
from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array
from kinsim.runner.machine import using_threads

MANY = 10**7
# For each case, enough steps in one timing for the system to settle the threads on their cores.
THREADED = {
    "linear particles": ({}, 40),
    "cubic particles": ({"particles.shape": "cubic"}, 30),
    "colliding particles": ({"collisions.frequency": 1}, 15),
    "1e7 particles": ({"particles.count": MANY}, 4),
}


def measure() -> Iterator[Figure]:
    with using_threads(1):
        many = landau({"particles.count": MANY})
        figures = [against_streaming(many), ten_times(many)]
    del many
    yield from figures
    for name, (overrides, steps) in THREADED.items():
        yield threaded(name, overrides, steps)


def against_streaming(many: Run, steps: int = 2) -> Figure:
    x, v = np.zeros(MANY), np.zeros(MANY)
    _stream(x, v)
    timing = race(lambda: [_stream(x, v) for _ in range(steps)], partial(many.steps, steps))
    taken = len(many.rows)
    require_agreement("the streamed x", x, taken * (taken + 1) / 2, rtol=0)
    detail = per_particle(timing._replace(ours=timing.baseline, baseline=timing.ours), steps * MANY)
    name = "step of 1e7 particles, in passes over x and v"
    return Figure(name, timing.ratio, at_most=4, detail=detail)


@kernel
def _stream(x: Array, v: Array) -> None:
    """The least that a step can do: read and write each array once."""
    for i in range(x.size):
        v[i] += 1.0
        x[i] += v[i]


def ten_times(many: Run, steps: int = 3) -> Figure:
    few = landau({"particles.count": MANY // 10})
    timing = race(partial(few.steps, steps), partial(many.steps, steps))
    # This also checks the steps that `many` took before.
    few.steps(len(many.rows) - len(few.rows))
    require_agreement("field_norm", many.column("field_norm"), few.column("field_norm"), rtol=0.01)
    detail = f"{1e3 * timing.baseline / steps:.3g} against {1e3 * timing.ours / steps:.3g} ms"
    return Figure("step of 1e7 particles over 1e6", timing.ratio, at_most=13, detail=detail)


def threaded(what: str, overrides: dict[str, object], steps: int) -> Figure:
    one, two = landau(overrides), landau(overrides)
    figure = two_threads(what, partial(one.steps, steps), partial(two.steps, steps), rounds=51)
    two.require_same(one, rtol=0)
    return figure
