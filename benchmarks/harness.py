"""What benchmarks share: fair timing, checked answers, and the memory of a real process."""

import math
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

CONFIGS = Path(__file__).parent.parent / "configs"

# A child's peak starts at its parent's size, so a small process in between launches the command.
_REPORT_PEAK = """
import resource, subprocess, sys
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
if done.returncode:
    sys.exit(done.stderr)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class WrongAnswerError(Exception):
    """A timing means nothing unless both sides computed the same thing."""


@dataclass(frozen=True)
class Figure:
    """One measured value and its bound. A value of None could not be measured on this machine."""

    name: str
    value: float | None
    at_least: float = -math.inf
    at_most: float = math.inf
    detail: str = ""

    @property
    def required(self) -> str:
        bounds = {">=": self.at_least, "<=": self.at_most}
        return ", ".join(f"{sign} {b:g}" for sign, b in bounds.items() if math.isfinite(b))

    @property
    def verdict(self) -> str:
        if self.value is None:
            return "not measurable"
        return "pass" if self.at_least <= self.value <= self.at_most else "FAIL"


class Race(NamedTuple):
    """Medians over the rounds: the speed-up, and each side's wall time in seconds."""

    ratio: float
    ours: float
    baseline: float


def race(ours: Callable[[], object], baseline: Callable[[], object], rounds: int = 15) -> Race:
    """Time the two in turn, and compare them round by round.

    On a shared host a core's speed changes from second to second. Neighbouring timings see the
    same machine, whereas best times would favour the side that is shorter or uses fewer cores.
    """
    fast, slow = np.array([(seconds(ours), seconds(baseline)) for _ in range(rounds)]).T
    return Race(*(float(np.median(values)) for values in (slow / fast, fast, slow)))


def seconds(task: Callable[[], object]) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def require_agreement(what: str, ours: ArrayLike, theirs: ArrayLike, rtol: float) -> None:
    """The largest difference, relative to the largest of `theirs`, must not exceed `rtol`."""
    difference = np.abs(np.subtract(ours, theirs)).max() / np.abs(theirs).max()
    if not difference <= rtol:
        raise WrongAnswerError(f"{what} differs by {difference:.1e}, and {rtol:g} is allowed")


def peak_bytes(*arguments: object) -> int:
    """The peak resident memory of a `kinsim` process with these arguments."""
    command = [sys.executable, "-c", "from kinsim.cli import main; main()", *map(str, arguments)]
    report = subprocess.check_output([sys.executable, "-c", _REPORT_PEAK, *command])
    return int(report) * (1 if sys.platform == "darwin" else 1024)
