"""What Fokker-Planck collisions add to a step of `plasma-particles`, on one thread."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Figure, race, require_agreement
from benchmarks.runs import COUNT, landau
from kinsim.runner.machine import using_threads

STEPS = 10  # in one timing


def measure() -> Iterator[Figure]:
    with using_threads(1):
        figures = [step_cost(shape, axes) for axes in (1, 3) for shape in ("linear", "cubic")]
    yield from figures


def step_cost(shape: str, axes: int) -> Figure:
    common = {"particles.shape": shape, "domain.velocity_dimensions": axes}
    collisions = {"collisions.operator": "fokker-planck", "collisions.frequency": 0.1}
    free, colliding = landau(common), landau(common | collisions)
    timing = race(partial(free.steps, STEPS), partial(colliding.steps, STEPS))
    # The field passes through zero twice in each period.
    rising = np.diff(colliding.column("field_norm")) > 0
    zeros = 1 + np.flatnonzero(~rising[:-1] & rising[1:])[1:4]
    seen = np.pi / (colliding.case.time.dt * np.diff(zeros).mean())
    require_agreement("the frequency", seen, colliding.solver.theory()["theory_frequency"], 0.04)
    energy = colliding.column("total_energy")
    require_agreement("total_energy", energy, energy[0], rtol=1e-5)
    slow, fast = (1e9 * seconds / STEPS / COUNT for seconds in (timing.baseline, timing.ours))
    name = f"{shape} Fokker-Planck step with {axes}-D velocities, in collisionless steps"
    detail = f"{slow:.3g} against {fast:.3g} ns a particle"
    return Figure(name, timing.ratio, at_most=4, detail=detail)
