"""The summary values of the boundary entries and points that have a name."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from kinsim.solvers.meshless.formulas import AXES
from kinsim.solvers.meshless.schema import MeshlessCase


def _names_for(name: str, case: MeshlessCase) -> dict[str, str]:
    if not case.elasticity:
        return {f"{name}_flux": f"integral of k ∂u/∂n over '{name}'"}
    return {
        f"{name}_force_{axis}": f"force on the body through '{name}', along {axis}"
        for axis in AXES[: case.dimension]
    }


def summary_names(case: MeshlessCase) -> dict[str, str]:
    """Each with its long name."""
    names = [entry.name for entry in case.boundary] + [point.name for point in case.point]
    return {key: text for name in names if name for key, text in _names_for(name, case).items()}


def summary_of(
    case: MeshlessCase, parts: Iterable[tuple[str | None, ArrayLike]]
) -> dict[str, float]:
    """From the name and the force or flux of each entry. Those that share a name add up."""
    summary = dict.fromkeys(summary_names(case), 0.0)
    for name, total in parts:
        if name:
            for key, value in zip(_names_for(name, case), np.ravel(total), strict=True):
                summary[key] += float(value)
    return summary
