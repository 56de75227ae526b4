"""What uncertainty and collisions add to `plasma-particles`, on one thread."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Figure, race, require_agreement
from benchmarks.runs import COUNT, Run, landau
from kinsim.runner.machine import using_threads

STEPS = 10  # in one timing of the collisions
RUN_STEPS, SNAPSHOT_STEPS = 60, 20


def measure() -> Iterator[Figure]:
    with using_threads(1):
        figures = [collisions(1, "linear"), collisions(1, "cubic"), collisions(1000, "cubic")]
        figures.append(six_nodes())
    yield from figures


def collisions(frequency: float, shape: str) -> Figure:
    shaped = {"particles.shape": shape}
    free, colliding = landau(shaped), landau(shaped | {"collisions.frequency": frequency})
    timing = race(partial(free.steps, STEPS), partial(colliding.steps, STEPS))
    for run in (free, colliding):
        # The field passes through zero twice in each period.
        norm, dt = run.column("field_norm"), run.case.time.dt
        rising = np.diff(norm) > 0
        zeros = 1 + np.flatnonzero(~rising[:-1] & rising[1:])[1:4]
        frequency_seen = np.pi / (dt * np.diff(zeros).mean())
        expected = run.solver.theory()["theory_frequency"]
        require_agreement("the frequency", frequency_seen, expected, rtol=0.04)
        energy = run.column("total_energy")
        require_agreement("total_energy", energy, energy[0], rtol=1e-5)
    slow, fast = (1e9 * seconds / STEPS / COUNT for seconds in (timing.baseline, timing.ours))
    name = f"{shape} step at frequency {frequency:g}, in collisionless steps"
    return Figure(
        name, timing.ratio, at_most=4, detail=f"{slow:.3g} against {fast:.3g} ns a particle"
    )


def six_nodes() -> Figure:
    """Whole runs: loading, steps, series and snapshots."""
    cubic = {"particles.shape": "cubic"}
    one = landau(cubic | {"parameters.alpha": 0.01})
    six = landau(cubic | {"parameters.alpha": {"uniform": [0.005, 0.015]}, "uncertainty.order": 5})
    timing = race(partial(_whole, one), partial(_whole, six), rounds=5)
    # The wave is linear in its amplitude, so the mean is the wave of the mean amplitude.
    require_agreement("field_norm", six.column("field_norm"), one.column("field_norm"), rtol=0.01)
    detail = f"{timing.baseline:.3g} against {timing.ours:.3g} s"
    return Figure(
        "six Gauss nodes, in deterministic runs", timing.ratio, at_most=6.5, detail=detail
    )


def _whole(run: Run) -> None:
    run.start()
    run.solver.fields()
    for _ in range(RUN_STEPS // SNAPSHOT_STEPS):
        run.steps(SNAPSHOT_STEPS)
        run.solver.fields()
