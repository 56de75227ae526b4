"""What the audit may turn in a meshless case."""

import math

from kinsim.protocol import Knob
from kinsim.solvers.meshless.schema import MeshlessCase

_HARMLESS_TOLERANCE = 1e-9


def cloud_knobs(case: MeshlessCase, order: float, can_subdivide: bool = False) -> list[Knob]:
    """`order` is that in the spacing. A cloud from a file has no count to raise."""
    cloud, d, found = case.cloud, case.dimension, []
    if not cloud.file:
        ratio = (2 if d == 1 else 3) ** (1 / d)
        found.append(
            Knob(
                "cloud.count", lambda f: {"cloud.count": round(cloud.count * f**d)}, order, d, ratio
            )
        )
    elif can_subdivide:
        key = "cloud.subdivisions"
        found.append(Knob(key, lambda f: {key: cloud.subdivisions + round(math.log2(f))}, order, d))
    if (tolerance := case.linear_solver.tolerance or 0) > _HARMLESS_TOLERANCE:
        name = "linear_solver.tolerance"
        found.append(Knob(name, lambda f: {name: tolerance / f}, order=1, cost=0.05, ratio=30))
    return found
