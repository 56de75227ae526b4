"""What species and open walls add to a step of `plasma-particles`, and to its memory."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import h5py

from benchmarks.harness import CONFIGS, Figure, peak_bytes, race, require_agreement
from benchmarks.runs import COUNT, Run, landau, per_particle
from kinsim.runner.machine import using_threads

STEPS = 10  # in one timing
CUBIC = {"particles.shape": "cubic"}


def measure() -> Iterator[Figure]:
    with using_threads(1):
        figures = [two_species(), open_walls()]
    yield from figures
    yield steady_memory()


def two_species() -> Figure:
    halves = [{"species": name, "density": "(1 + alpha*cos(k*x))/2"} for name in "ab"]
    one, two = landau(CUBIC), landau(CUBIC | {"species": {"a": {}, "b": {}}, "initial": halves})
    figure = _against("step of two species, in steps of one", two, one, 1.1)
    require_agreement("field_norm", two.column("field_norm"), one.column("field_norm"), rtol=0.01)
    return figure


def open_walls() -> Figure:
    """As much flows in as out, so both runs keep the same number of particles."""
    inflow = [{"wall": "left"}, {"wall": "right"}]
    walls = {"domain.boundary": "open", "inflow": inflow, "field.background": 1}
    periodic, flowing = landau(CUBIC), landau(CUBIC | walls)
    figure = _against("step with open walls and inflow, in periodic steps", flowing, periodic, 1.3)
    require_agreement("mass", flowing.column("mass"), periodic.column("mass"), rtol=0.01)
    return figure


def steady_memory() -> Figure:
    _peak(1)  # Fill the compile cache.
    short, long = _peak(30), _peak(300)
    detail = f"{long / 1e6:.0f} against {short / 1e6:.0f} MB"
    name = "memory of a steady flow of particles, at ten times the steps"
    return Figure(name, long / short, at_most=1.02, detail=detail)


def _against(name: str, run: Run, plain: Run, bound: float) -> Figure:
    timing = race(partial(plain.steps, STEPS), partial(run.steps, STEPS))
    detail = per_particle(
        timing._replace(ours=timing.baseline, baseline=timing.ours), STEPS * COUNT
    )
    return Figure(name, timing.ratio, at_most=bound, detail=detail)


def _peak(end: float) -> int:
    with tempfile.TemporaryDirectory() as folder:
        output, case = Path(folder, "diode.h5"), CONFIGS / "plasma/langmuir_diode.toml"
        keys = (f"particles.count={COUNT}", f"time.end={end}", "measure={}", "expect={}")
        settings = [word for key in keys for word in ("--set", key)]
        peak = peak_bytes("run", case, "-o", output, "--quiet", *settings)
        with h5py.File(output) as result:
            held, balance = result["mass"][-1], result["mass_balance"][-1]
            require_agreement("the mass", held + balance, held, rtol=1e-9)
    return peak
