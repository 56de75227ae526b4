"""What a magnetic field adds to a step of `plasma-particles` with three velocities."""

from collections.abc import Iterator
from functools import partial

from benchmarks.harness import Figure, race, require_agreement
from benchmarks.runs import COUNT, landau, per_particle
from kinsim.runner.machine import using_threads

STEPS = 10  # in one timing


def measure() -> Iterator[Figure]:
    with using_threads(1):
        figures = [magnetised(shape) for shape in ("linear", "cubic")]
    yield from figures


def magnetised(shape: str) -> Figure:
    """The field is at a slant, though the step costs the same at any angle."""
    three = {"domain.velocity_dimensions": 3, "particles.shape": shape}
    plain, turned = landau(three), landau(three | {"external.magnetic": [0.3, 0.4, 1]})
    timing = race(partial(plain.steps, STEPS), partial(turned.steps, STEPS))
    energies = (run.column("total_energy") for run in (turned, plain))
    require_agreement("total_energy", *energies, rtol=1e-4)
    swapped = timing._replace(ours=timing.baseline, baseline=timing.ours)
    name = f"magnetised step, {shape} shape, in plain steps with three velocities"
    return Figure(name, timing.ratio, at_most=2, detail=per_particle(swapped, STEPS * COUNT))
