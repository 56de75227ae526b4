"""The whole command of a sampled study, against the summed time of its runs over the workers."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import tomli_w

import kinsim
from benchmarks.harness import CONFIGS, Figure, seconds
from kinsim.case.deck import Deck
from kinsim.runner.machine import available_cores

SAMPLES = 128
RUN_SECONDS = 0.5
TRIAL_COUNT = 2**19


def measure() -> Iterator[Figure]:
    workers = min(available_cores(), 2)
    with tempfile.TemporaryDirectory() as folder:
        case, result = Path(folder, "case.toml"), Path(folder, "study.h5")
        overrides = {
            "particles.count": _count_for_half_a_second(Path(folder, "trial.h5")),
            "parameters.alpha": {"uniform": [0.01, 0.03]},
            "parameters.heat": {"uniform": [0.9, 1.1]},
            "initial.0.temperature": "heat",
            "measure.damping_rate.each": True,
            "uncertainty": {"method": "sparse", "samples": SAMPLES},
        }
        case.write_text(tomli_w.dumps(Deck.open(CONFIGS / "landau.toml", overrides).document))
        line = [sys.executable, "-m", "kinsim", "run", str(case), "-o", str(result)]
        line += ["--jobs", str(workers), "--threads", str(workers)]
        wall = seconds(lambda: subprocess.run(line, check=True, capture_output=True))
        samples = Path(f"{result}.samples").glob("*.h5")
        summed = sum(kinsim.load(path).summary["run_seconds"] for path in samples)
    detail = f"{wall:.1f} s, with runs of {summed / SAMPLES:.2f} s on {workers} workers"
    name = f"study of {SAMPLES} runs / their summed time over the workers"
    yield Figure(name, wall / (summed / workers), at_most=1.3, detail=detail)


def _count_for_half_a_second(path: Path) -> int:
    count = TRIAL_COUNT
    for trial in range(4):
        overrides = {"particles.count": count, "measure": {}, "expect": {}}
        result = kinsim.run(CONFIGS / "landau.toml", path, overrides, threads=1, force=True)
        if trial:  # the first loads the kernels
            count = round(count * RUN_SECONDS / result.summary["run_seconds"])
    return count
