"""A one-step run on a warm cache, and `--help`, against importing the libraries alone."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from benchmarks.harness import CONFIGS, Figure, race, require_agreement

UNIT = ("-c", "import numba, h5py, scipy.fft")


def _python(*arguments: object) -> bytes:
    """With bytecode, as an installed package has."""
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    line = [sys.executable, *map(str, arguments)]
    return subprocess.run(line, env=variables, check=True, capture_output=True).stdout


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
