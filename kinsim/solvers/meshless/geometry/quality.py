"""How evenly a cloud fills its domain."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.points import lattice
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.schema import Shape


def separation(cloud: Cloud) -> float:
    """Half the least distance between two nodes."""
    tree = KDTree(cloud.position, balanced_tree=False)
    return float(tree.query(cloud.position[tree.indices], [2])[0].min() / 2)


def fill_distance(cloud: Cloud, shapes: Sequence[Shape]) -> float:
    """The diameter of the largest ball free of nodes and centred in the domain, from below."""
    tree = KDTree(cloud.position, balanced_tree=False)
    ways = lattice([np.array([-0.5, 0.5])] * cloud.dimension)
    stride = 1 + len(cloud.position) // 200_000
    centres = cloud.position[tree.indices[::stride]]
    region, best = Region(shapes) if shapes else None, 0.0
    step = cloud.spacing
    for attempt in range(12):
        trials = centres[:, None] + step * (ways if attempt else ways[:1])
        trials = np.concatenate([centres[:256], trials.reshape(-1, cloud.dimension)])
        distance, nearest = tree.query(trials)
        if region:
            inside = region.inside(region.to_local(trials))
        else:
            inside = ((trials - cloud.position[nearest]) * cloud.normal[nearest]).sum(axis=1) <= 0
        trials, distance = trials[inside], distance[inside]
        centres, best = trials[np.argsort(-distance)[:256]], distance.max(initial=best)
        step *= 0.7
    return 2 * float(best)
