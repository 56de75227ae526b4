"""A step of `plasma-particles` with its series, on one thread: against NumPy, and against pipic."""

import contextlib
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

from benchmarks.harness import Figure, race
from benchmarks.particle_baseline import NumpyParticles
from benchmarks.particle_peer import PipicParticles
from benchmarks.runs import COUNT, landau, per_particle
from kinsim.runner.machine import using_threads

STEPS = 5  # in one timing


def measure() -> Iterator[Figure]:
    with using_threads(1):
        figures = [against_numpy("linear", 22), against_numpy("cubic", 30), against_pipic(18)]
    yield from figures


def against_numpy(shape: str, required: float) -> Figure:
    ours = landau({"particles.shape": shape})
    baseline = NumpyParticles(ours.case)
    timing = race(partial(ours.steps, STEPS), partial(baseline.steps, STEPS))
    ours.require_same(baseline, rtol=1e-9)
    detail = per_particle(timing, STEPS * COUNT)
    return Figure(f"{shape} particles, against NumPy", timing.ratio, required, detail=detail)


def against_pipic(required: float) -> Figure:
    name = "linear particles, against pipic"
    if find_spec("pipic") is None:
        return Figure(name, None, required, detail="install the bench extra")
    ours = landau({})
    # pipic leaves its logs in the working directory.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        peer = PipicParticles(ours.case)
        timing = race(partial(ours.steps, STEPS), partial(peer.steps, STEPS), rounds=11)
        peer.close()
    # pipic's field is of first order in time: the difference is 0.3 dt, and halves with the step.
    ours.require_same(peer, rtol=ours.case.time.dt / 2)
    return Figure(name, timing.ratio, required, detail=per_particle(timing, STEPS * COUNT))
