"""Store the fixtures of a new format version. Those of a released one are never stored again.

For each solver there is a result and, if it takes steps, its first half with a checkpoint.
Add their checksums to SHA256SUMS.
"""

import warnings
from pathlib import Path

import kinsim
from kinsim.results.format import FORMAT_VERSION

CONFIGS = Path(__file__).parents[2] / "configs"
PLASMA = {"domain.cells": 8, "grid": {"v_max": 6, "v_cells": 16}, "particles.count": 200}
UNCERTAIN = {"parameters.alpha": {"uniform": [0.05, 0.15]}, "uncertainty.order": 1}
MEMBRANE = {"domain.cells": 24, "membrane.elements": 8}
CASES = {
    "plasma-particles": ("landau.toml", PLASMA | UNCERTAIN | {"collisions.frequency": 1}),
    "plasma-grid": ("landau.toml", PLASMA),
    "plasma-fluid": ("landau.toml", PLASMA),
    "membrane-particles": ("friction.toml", MEMBRANE),
    "membrane-grid": ("membrane/membrane_instability.toml", MEMBRANE | {"grid.v_cells": 16}),
    "meshless-advection": ("meshless/taylor_green.toml", {"cloud.count": 64}),
    "meshless-strong": ("poisson_disk.toml", {"cloud.count": 80}),
    "meshless-weak": ("meshless/halton_shifted.toml", {"cloud.count": 81}),
}


def store(folder):
    for solver, (name, changes) in CASES.items():
        case, complete = CONFIGS / name, folder / f"{solver}.h5"
        changes = changes | {"solver": solver, "measure": {}, "expect": {}}
        if "[time]" in case.read_text():
            changes |= {"time": {"step": 0.05, "end": 0.2}, "output.field_interval": 0.1}
            kinsim.run(case, folder / f"{solver}-half.h5", changes | {"time.end": 0.1})
        kinsim.run(case, complete, changes | {"output.keep_checkpoint": False})


if __name__ == "__main__":
    warnings.simplefilter("ignore", kinsim.KinsimWarning)
    store(Path(__file__).parent / f"format-{FORMAT_VERSION}")
