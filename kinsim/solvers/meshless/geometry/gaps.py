"""Whether an operator reaches across a gap in the domain."""

from collections.abc import Iterator

import numpy as np

from kinsim.solvers.meshless.formulas import place
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.interior import within
from kinsim.solvers.meshless.geometry.region import Region


def gap_warnings(cloud: Cloud, region: Region, reach: float) -> Iterator[str]:
    """`reach` is in spacings. Beside a notch's corner that is so at any spacing."""
    faces, h = cloud.faces, cloud.spacing / region.scale
    points = region.to_local(cloud.position[faces.node])
    corners = points[np.bincount(faces.node)[faces.node] > 1]
    smooth = ~within(points, corners, 2 * reach * h)
    for step in np.linspace(0.2, 1, 9) * reach * h:
        if (across := region.inside(points + step * faces.normal) & smooth).any():
            yield (
                f"cloud.count: the operators reach across the gap at "
                f"{place(cloud.position[faces.node[across][0]])} and join its two sides, so the "
                "result may be wrong; raise it"
            )
            return
