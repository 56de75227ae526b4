"""What the weak form and moving clouds ask of a case's domain."""

from collections.abc import Iterator

import numpy as np

from kinsim.errors import CaseError
from kinsim.solvers.meshless.formulas import place
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.interior import within
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.schema import MeshlessCase


def check_covered(case: MeshlessCase) -> None:
    lacks = {
        "cloud.file: has no walls or boundary lengths, which {} needs; give [[shape]] entries": (
            case.cloud.file
        ),
        f"shape: is in {case.dimension}D, and {{}} works in 2D only; give a plane domain": (
            case.dimension != 2
        ),
        "elasticity: {} solves [poisson] only; give that": case.elasticity,
    }
    if problems := [text.format(case.solver) for text, found in lacks.items() if found]:
        raise CaseError(*(f'{problem}, or use solver = "meshless-strong"' for problem in problems))


def gap_warnings(cloud: Cloud, region: Region, support: float) -> Iterator[str]:
    """The kernel sees through walls. Beside a notch's corner that is so at any spacing."""
    faces, h = cloud.faces, cloud.spacing / region.scale
    points = region.to_local(cloud.position[faces.node])
    corners = points[np.bincount(faces.node)[faces.node] > 1]
    smooth = ~within(points, corners, 2 * support * h)
    for step in np.linspace(0.2, 1, 9) * support * h:
        if (across := region.inside(points + step * faces.normal) & smooth).any():
            yield (
                f"cloud.count: the kernel reaches across the gap at "
                f"{place(cloud.position[faces.node[across][0]])} and joins its two sides, so the "
                "result may be wrong; raise it"
            )
            return
