"""A step of `plasma-particles` with its series: against NumPy, and on two threads against one."""

from collections.abc import Iterator
from functools import partial

import numba
import numpy as np

from benchmarks.harness import CONFIGS, Figure, Race, race, require_agreement
from benchmarks.particle_baseline import NumpyParticles
from kinsim.case.deck import Deck
from kinsim.runner.machine import available_cores, using_threads
from kinsim.solvers.plasma.particles.solver import ParticleSolver
from kinsim.solvers.plasma.schema import PlasmaCase

COUNT = 2**20
STEPS = 5  # in one timing
THREADED_STEPS = 40  # long enough for the system to settle the threads on their cores
REQUIRED = {"linear": 10, "cubic": 8}
REQUIRED_OF_TWO_THREADS = 1.6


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
        timing = race(partial(_steps, ours), partial(_steps, baseline))
    _require_same_series(ours, baseline, rtol=1e-9)
    return _figure(f"{shape} particles, against NumPy", timing, required)


def two_threads(shape: str) -> Figure:
    name = f"{shape} particles, two threads against one"
    if available_cores() < 2:
        return Figure(name, None, REQUIRED_OF_TWO_THREADS, detail="needs two cores")
    one, two = Stepper(shape), Stepper(shape)
    with using_threads(2):
        timing = race(partial(_steps_on, 2, two), partial(_steps_on, 1, one), rounds=21)
    _require_same_series(two, one, rtol=0)
    return _figure(name, timing, REQUIRED_OF_TWO_THREADS, THREADED_STEPS)


def _steps(particles: Stepper | NumpyParticles) -> None:
    for _ in range(STEPS):
        particles.step()


def _steps_on(threads: int, particles: Stepper) -> None:
    numba.set_num_threads(threads)
    for _ in range(THREADED_STEPS):
        particles.step()


def _figure(name: str, timing: Race, required: float, steps: int = STEPS) -> Figure:
    ours, baseline = (1e9 * seconds / steps / COUNT for seconds in (timing.ours, timing.baseline))
    detail = f"{ours:.3g} against {baseline:.3g} ns a particle"
    return Figure(name, timing.ratio, required, detail=detail)


def _require_same_series(ours: Stepper, theirs: Stepper | NumpyParticles, rtol: float) -> None:
    for name in ("field_norm", "kinetic_energy"):
        a, b = (np.array([row[name] for row in side.rows]) for side in (ours, theirs))
        require_agreement(name, a, b, rtol)
