"""`membrane-particles` against SciPy's banded solver, and its cost in the number of particles."""

import functools
import tempfile
import tomllib
from pathlib import Path

from threadpoolctl import threadpool_limits

import kinsim
from benchmarks.harness import CONFIGS, Figure, race, require_agreement
from benchmarks.membrane_particle_baseline import ElementMedium
from kinsim.case.deck import Deck
from kinsim.solvers.membrane.modes import find_modes
from kinsim.solvers.membrane.particles.solver import MembraneParticleSolver

PUSHED = CONFIGS / "membrane" / "particle_pushed.toml"


def measure():
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        yield against_banded_solver(Path(folder) / "result.h5")
        yield from (hundredfold(count) for count in (100, 10_000))


def against_banded_solver(output):
    """Ours is a whole run, with its set-up and its result file. The baseline writes nothing."""
    last = {}

    def ours():
        find_modes.cache_clear()
        last["ours"] = kinsim.run(PUSHED, output, threads=1, force=True)

    def baseline():
        solver = MembraneParticleSolver(_case({}))
        solver.medium = ElementMedium(solver.case)
        solver.start()
        last["baseline"] = _march(solver, solver.case.time.steps)

    ours()
    times = race(ours, baseline, rounds=1)
    for name, value in last["baseline"].items():
        if name != "exchange_residual":
            require_agreement(name, last["ours"][name][-1], value, 1e-6)
    detail = f"{times.ours:.2f} s against {times.baseline:.1f} s"
    return Figure("membranes, speed over a banded solver", times.ratio, at_least=10, detail=detail)


def hundredfold(count, steps=10):
    runs = []
    for n in (count, 100 * count):
        cloud = {"count": n, "position": f"4*i/{n}", "velocity": 0.5, "mean_field": True}
        solver = MembraneParticleSolver(_case({"particles": cloud}))
        solver.start()
        runs.append(functools.partial(_march, solver, steps))
    few, many = (run()["mean_velocity"] for run in runs)
    require_agreement("the mean velocity", few, many, 1e-4)
    times = race(*runs, rounds=3)
    detail = f"{1e3 * times.ours / steps:.2f} and {1e3 * times.baseline / steps:.2f} ms a step"
    name = f"membranes, cost of {100 * count:,} particles over {count:,}"
    return Figure(name, times.ratio, at_most=100, detail=detail)


def _case(tables):
    return Deck(tomllib.loads(PUSHED.read_text()) | tables).validate(MembraneParticleSolver.schema)


def _march(solver, steps):
    for step in range(steps):
        solver.advance(step)
        row = solver.series()
    return row
