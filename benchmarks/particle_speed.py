"""A step of `plasma-particles` with its series: against NumPy, and on two threads against one."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import CONFIGS, Figure, best_seconds, require_agreement
from benchmarks.particle_baseline import NumpyParticles
from kinsim.case.deck import Deck
from kinsim.runner.machine import available_cores, using_threads
from kinsim.solvers.plasma.particles.solver import ParticleSolver
from kinsim.solvers.plasma.schema import PlasmaCase

COUNT = 2**20
STEPS = 5  # in one timing
REQUIRED = {"linear": 10, "cubic": 8}


class Stepper:
    """Steps the Landau case as the runner does, with the series of each step in `rows`."""

    def __init__(self, shape: str) -> None:
        deck = Deck.open(
            CONFIGS / "landau.toml", {"particles.count": COUNT, "particles.shape": shape}
        )
        case = deck.validate(PlasmaCase)
        assert isinstance(case, PlasmaCase)
        self.solver = ParticleSolver(case)
        self.solver.start()
        self.rows = [self.solver.series()]

    def step(self) -> None:
        self.solver.advance(len(self.rows) - 1)
        self.rows.append(self.solver.series())


def measure() -> Iterator[Figure]:
    for shape, required in REQUIRED.items():
        yield against_numpy(shape, required)
    for shape in REQUIRED:
        yield two_threads(shape)


def against_numpy(shape: str, required: float) -> Figure:
    with using_threads(1):
        ours = Stepper(shape)
        baseline = NumpyParticles(ours.solver.case)
        fast, slow = best_seconds(partial(_steps, ours), partial(_steps, baseline), rounds=15)
    _require_same_series(ours, baseline, rtol=1e-9)
    detail = f"{_cost(fast)} against {_cost(slow)} ns a particle"
    return Figure(f"{shape} particles, against NumPy", slow / fast, required, detail=detail)


def two_threads(shape: str) -> Figure:
    name = f"{shape} particles, two threads against one"
    if available_cores() < 2:
        return Figure(name, None, 1.6, detail="needs two cores")
    one, two = Stepper(shape), Stepper(shape)
    slow = fast = float("inf")
    for _ in range(20):
        with using_threads(1):
            slow = min(slow, *best_seconds(partial(_steps, one), rounds=4))
        with using_threads(2):
            fast = min(fast, *best_seconds(partial(_steps, two), rounds=4))
    _require_same_series(two, one, rtol=0)
    return Figure(
        name, slow / fast, 1.6, detail=f"{_cost(fast)} against {_cost(slow)} ns a particle"
    )


def _steps(particles: Stepper | NumpyParticles) -> None:
    for _ in range(STEPS):
        particles.step()


def _cost(seconds: float) -> str:
    return f"{seconds / STEPS / COUNT * 1e9:.3g}"


def _require_same_series(ours: Stepper, theirs: Stepper | NumpyParticles, rtol: float) -> None:
    for name in ("field_norm", "kinetic_energy"):
        a, b = (np.array([row[name] for row in side.rows]) for side in (ours, theirs))
        require_agreement(name, a, b, rtol)
