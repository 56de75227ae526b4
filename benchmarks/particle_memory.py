"""The peak memory of `kinsim run` with 1e7 particles, above the same run with almost none.

With six Gauss nodes and collisions, the whole peak counts. The runs include loading, snapshots and
the checkpoint.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from benchmarks.harness import CONFIGS, Figure, peak_bytes, require_agreement

COUNT, FEW = 10**7, 1000
UNCERTAIN = (
    "parameters.alpha={uniform=[0.005, 0.015]}",
    "uncertainty.order=5",
    "collisions.frequency=1",
    "time.end=0.2",
)


def measure() -> Iterator[Figure]:
    _peak(FEW)  # Fill the compile cache: the compiler's memory would flatter the figure.
    empty, full = _peak(FEW), _peak(COUNT)
    detail = f"{full / 1e6:.0f} MB against {empty / 1e6:.0f} MB"
    yield Figure("bytes a particle, at 1e7", (full - empty) / COUNT, at_most=24, detail=detail)
    _peak(FEW, *UNCERTAIN)
    yield Figure("GB at 1e7, order 5, colliding", _peak(COUNT, *UNCERTAIN) / 1e9, at_most=1.6)


def _peak(count: int, *extra: str) -> int:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "landau.h5")
        keys = (f"particles.count={count}", "time.end=2", *extra)
        settings = [word for key in keys for word in ("--set", key)]
        peak = peak_bytes("run", CONFIGS / "landau.toml", "-o", output, "--quiet", *settings)
        with h5py.File(output) as result:
            # alpha / k sqrt(L / 2)
            expected = 0.01 / 0.5 * np.sqrt(2 * np.pi)
            require_agreement("the first field_norm", result["field_norm"][0], expected, rtol=1e-2)
    return peak
