"""A step of `plasma-fluid` with its series, against the same method in NumPy."""

from collections.abc import Iterator
from functools import partial

from benchmarks.fluid_baseline import NumpyWeno
from benchmarks.fluid_species_speed import flow
from benchmarks.harness import Figure, race, require_agreement
from kinsim.runner.machine import using_threads

# NumPy is held back by its calls on few cells, and in a fresh process by page faults on many.
CELLS = (2**8, 2**12, 2**16)
REQUIRED = 15


def measure() -> Iterator[Figure]:
    for cells in CELLS:
        steps = min(2**16 // cells, 32)
        with using_threads(1):
            ours = flow(cells, time={"step": 1 / cells, "end": 100})
            baseline = NumpyWeno(ours)
            timing = race(partial(ours.steps, steps), partial(baseline.steps, steps))
        ours.require_same(baseline, rtol=1e-9)
        require_agreement("the cells", ours.solver.fluids[0].averages, baseline.u, rtol=1e-11)
        fast, slow = (1e9 * seconds / steps / cells for seconds in timing[1:])
        detail = f"{fast:.0f} against {slow:.0f} ns a cell"
        yield Figure(
            f"fluid on {cells} cells, against NumPy", timing.ratio, REQUIRED, detail=detail
        )
