"""A million nodes at degree 2 against 1e5: the time of a solve, and the memory of a whole run."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import h5py

from benchmarks.harness import CONFIGS, Figure, WrongAnswerError, peak_bytes

STAGES = ("neighbour_seconds", "weight_seconds", "assembly_seconds", "solve_seconds")


def measure() -> Iterator[Figure]:
    _run(10_000)  # compiles the kernels
    (few, _), (many, peak) = _run(10**5), _run(10**6)
    detail = f"{many:.3g} against {few:.3g} s"
    yield Figure("time of 1e6 meshless nodes over 1e5", many / few, at_most=13, detail=detail)
    yield Figure("GB for 1e6 meshless nodes", peak / 1e9, at_most=2)


def _run(count: int) -> tuple[float, int]:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "disk.h5")
        options = ("--quiet", "--threads", 1, "--set", f"cloud.count={count}")
        peak = peak_bytes("run", CONFIGS / "poisson_disk.toml", "-o", output, *options)
        with h5py.File(output) as result:
            summary = {name: float(result["summary"][name][()]) for name in (*STAGES, "l2_error")}
    if not summary["l2_error"] < 13 / count:
        raise WrongAnswerError(f"the error at {count} nodes is {summary['l2_error']:.1e}")
    return sum(summary[name] for name in STAGES), peak
