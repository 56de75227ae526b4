"""What tests in several folders use."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
CONFIGS = ROOT / "configs"
KINSIM = [sys.executable, "-m", "kinsim"]

OSCILLATOR = """
title = "A toy"
solver = "oscillator"
rate = "-damping"

[parameters]
damping = 0.2

[time]
step = 0.05
end = 10

[measure]
decay = { of = "wave", by = "peak-rate" }

[expect]
decay = { value = "theory_rate", rtol = 1e-3 }
"""


def environment(**variables):
    paths = filter(None, [os.environ.get("PYTHONPATH"), str(ROOT / "tests" / "plugin")])
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths), **variables}


def command(*arguments, **variables):
    """Run kinsim as a process of its own."""
    return subprocess.run(
        [*KINSIM, *map(str, arguments)],
        env=environment(**variables),
        capture_output=True,
        text=True,
        timeout=600,
    )


def start(*arguments, **variables):
    return subprocess.Popen(
        [*KINSIM, *map(str, arguments)],
        env=environment(**variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def assert_same_bits(a, b):
    assert a.datasets.keys() == b.datasets.keys()
    for name in a.datasets:
        if "_seconds" not in name:
            np.testing.assert_array_equal(a[name], b[name], err_msg=name)


def marched(solver):
    """Run a solver to its end without the runner, and return its series and their times."""
    solver.start()
    rows = [solver.series()]
    for step in range(solver.case.time.steps):
        solver.advance(step)
        rows.append(solver.series())
    series = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return series | {"t": solver.case.time.dt * np.arange(len(rows))}
