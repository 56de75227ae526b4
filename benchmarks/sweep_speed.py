"""`kinsim sweep` against a shell loop of `kinsim run`, on fifty small cases."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import CONFIGS, Figure, race, require_agreement
from kinsim import load

CASES = 50
SMALL = [str(CONFIGS / "landau.toml"), "--set", "particles.count=2**14", "--quiet", "--force"]


def measure() -> Iterator[Figure]:
    values = [f"{0.3 + 0.005 * index:.3f}".rstrip("0") for index in range(CASES)]
    with tempfile.TemporaryDirectory() as folder:

        def loop(values: list[str] = values) -> None:
            for k in values:
                _kinsim("run", "--set", f"parameters.k={k}", "-o", f"{folder}/{k}.h5")

        def sweep() -> None:
            _kinsim("sweep", "--vary", "parameters.k=" + ",".join(values), "-o", folder)

        loop(values[:1])  # fills the kernel cache
        timed = race(sweep, loop, rounds=1)
        for k in values:
            ours, theirs = (load(Path(folder, f"{n}.h5")) for n in (f"parameters.k={k}", k))
            require_agreement("the field norm", ours["field_norm"], theirs["field_norm"], rtol=0)
    detail = f"{timed.ours:.1f} s against {timed.baseline:.1f} s"
    yield Figure(f"sweep of {CASES} small cases / shell loop", timed.ratio, 3, detail=detail)


def _kinsim(command: str, *arguments: str) -> None:
    line = [sys.executable, "-m", "kinsim", command, *SMALL, *arguments]
    subprocess.run(line, check=True, capture_output=True)
