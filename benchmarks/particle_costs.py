"""What uncertainty and collisions add to `plasma-particles`, on one thread."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.harness import CONFIGS, Figure, race, require_agreement
from kinsim.case.deck import Deck
from kinsim.runner.building import build_solver
from kinsim.runner.machine import using_threads

COUNT = 2**20
STEPS = 10  # in one timing of the collisions
RUN_STEPS, SNAPSHOT_STEPS = 60, 20


class Run:
    """The Landau case as the runner takes it, with the series of each step in `rows`."""

    def __init__(self, overrides: dict[str, Any]) -> None:
        deck = Deck.open(CONFIGS / "landau.toml", {"particles.count": COUNT} | overrides)
        self.solver = build_solver(deck).solver

    def start(self) -> None:
        self.solver.start()
        self.rows = [self.solver.series()]

    def steps(self, count: int = STEPS) -> None:
        for _ in range(count):
            self.solver.advance(len(self.rows) - 1)
            self.rows.append(self.solver.series())

    def whole(self) -> None:
        self.start()
        self.solver.fields()
        for _ in range(RUN_STEPS // SNAPSHOT_STEPS):
            self.steps(SNAPSHOT_STEPS)
            self.solver.fields()

    def column(self, name: str) -> np.ndarray:
        return np.array([row[name] for row in self.rows])


def measure() -> Iterator[Figure]:
    with using_threads(1):
        figures = [collisions(1), collisions(1000), six_nodes()]
    yield from figures


def collisions(frequency: float) -> Figure:
    free, colliding = Run({}), Run({"collisions.frequency": frequency})
    free.start()
    colliding.start()
    timing = race(free.steps, colliding.steps)
    for run in (free, colliding):
        # The field passes through zero twice in each period.
        norm, dt = run.column("field_norm"), run.solver.case.time.dt
        rising = np.diff(norm) > 0
        zeros = 1 + np.flatnonzero(~rising[:-1] & rising[1:])[1:4]
        frequency_seen = np.pi / (dt * np.diff(zeros).mean())
        expected = run.solver.theory()["theory_frequency"]
        require_agreement("the frequency", frequency_seen, expected, rtol=0.04)
        energy = run.column("total_energy")
        require_agreement("total_energy", energy, energy[0], rtol=1e-5)
    slow, fast = (1e9 * seconds / STEPS / COUNT for seconds in (timing.baseline, timing.ours))
    name = f"particle step at frequency {frequency:g}, in collisionless steps"
    return Figure(
        name, timing.ratio, at_most=4, detail=f"{slow:.3g} against {fast:.3g} ns a particle"
    )


def six_nodes() -> Figure:
    """Whole runs: loading, steps, series and snapshots."""
    one = Run({"parameters.alpha": 0.01})
    six = Run({"parameters.alpha": {"uniform": [0.005, 0.015]}, "uncertainty.order": 5})
    timing = race(one.whole, six.whole, rounds=5)
    # The wave is linear in its amplitude, so the mean is the wave of the mean amplitude.
    require_agreement("field_norm", six.column("field_norm"), one.column("field_norm"), rtol=0.01)
    detail = f"{timing.baseline:.3g} against {timing.ours:.3g} s"
    return Figure(
        "six Gauss nodes, in deterministic runs", timing.ratio, at_most=6.5, detail=detail
    )
