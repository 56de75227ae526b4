"""First runs, a one-step run on a warm cache, and `--help`, against importing the libraries."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from benchmarks.harness import CONFIGS, Figure, race, require_agreement, seconds

UNIT = ("-c", "import numba, h5py, scipy.fft")


def _python(*arguments: object, **variables: str) -> bytes:
    """With bytecode, as an installed package has."""
    variables = os.environ | variables | {"PYTHONDONTWRITEBYTECODE": ""}
    line = [sys.executable, *map(str, arguments)]
    return subprocess.run(line, env=variables, check=True, capture_output=True).stdout


def _first_run(name: str, most: float) -> Figure:
    """The whole case, each time on an empty kernel cache. A warm run must give the same numbers."""
    with tempfile.TemporaryDirectory() as folder:
        summaries = []

        def run(cache: str) -> None:
            line = ["run", CONFIGS / f"{name}.toml", "--json", "-o", f"{folder}/run.h5", "--force"]
            summary = json.loads(_python("-m", "kinsim", *line, NUMBA_CACHE_DIR=cache))["summary"]
            summaries.append([value for key, value in summary.items() if key != "run_seconds"])

        caches = [f"{folder}/{number}" for number in range(3)]
        unused = iter(caches)
        timed = race(partial(_python, *UNIT), lambda: run(next(unused)), len(caches))
        warm = seconds(partial(run, caches[0]))
    require_agreement(f"the summary of {name}", summaries[:-1], summaries[-1], rtol=0)
    detail = f"{timed.baseline:.1f} against {timed.ours:.2f} s; {warm:.1f} s when warm"
    return Figure(f"first run of {name}, in bare imports", timed.ratio, at_most=most, detail=detail)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        run = ["run", CONFIGS / "landau.toml", "--set", "time.end=0.1", "--json"]
        run += ["-o", f"{folder}/one.h5", "--force"]
        summary = json.loads(_python("-m", "kinsim", *run))["summary"]  # fills the kernel cache
        require_agreement("theory_rate", summary["theory_rate"], -0.153359, rtol=1e-5)
        for name, arguments, most in (("a one-step run", run, 2.5), ("--help", ["--help"], 0.5)):
            timed = race(partial(_python, *UNIT), partial(_python, "-m", "kinsim", *arguments), 7)
            detail = f"{timed.baseline:.2f} against {timed.ours:.2f} s"
            yield Figure(f"{name}, in bare imports", timed.ratio, at_most=most, detail=detail)
    yield _first_run("landau", 9)
    yield _first_run("sod", 16)
