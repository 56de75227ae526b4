"""What the meshless solvers report: the cloud, the solution, and its error."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array
from kinsim.protocol import Axis, Layout, Quantity
from kinsim.solvers.meshless.equations import reactions
from kinsim.solvers.meshless.formulas import AXES
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.points import lattice
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.schema import Shape
from kinsim.solvers.meshless.schema import MeshlessCase

# The independent entries of a symmetric tensor, in Voigt's order.
TENSOR = {2: ((0, 0), (1, 1), (0, 1)), 3: ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))}

_CLOUD = {
    "node_count": "number of nodes",
    "spacing": "mean spacing of the nodes",
    "fill_distance": "fill distance of the cloud",
    "separation": "separation of the cloud",
}
_ERRORS = {
    "l2_error": "L2 error, relative to the exact solution",
    "max_error": "largest error, relative to the exact solution",
}


def layout_of(case: MeshlessCase, cloud: Cloud, own_summary: dict[str, str]) -> Layout:
    axes = {
        "node": Axis("node", np.arange(len(cloud.position))),
        "axis": Axis("coordinate axis", np.array(AXES[: cloud.dimension])),
    }
    fields = {
        "position": Quantity("position", ("node", "axis")),
        "normal": Quantity("outward normal, zero inside", ("node", "axis")),
    }
    shape, extremes = ("node", "axis") if case.elasticity else ("node",), {}
    if case.elasticity:
        labels = [AXES[i] + AXES[j] for i, j in TENSOR[cloud.dimension]]
        axes["component"] = Axis("stress component", np.array(labels))
        fields["displacement"] = Quantity("displacement", shape)
        fields["stress"] = Quantity("Cauchy stress", ("node", "component"))
        fields["von_mises"] = Quantity("von Mises stress", ("node",))
        extremes = {
            "max_displacement": "largest displacement",
            "max_von_mises": "largest von Mises stress",
        }
    elif case.poisson:
        fields["u"] = Quantity("solution", shape)
        extremes = {"min_u": "smallest value of u", "max_u": "largest value of u"}
    if (equation := case.poisson or case.elasticity) and equation.exact:
        fields["exact"] = Quantity("exact solution", shape)
        fields["error"] = Quantity("solution minus the exact one", shape)
        extremes = _ERRORS | extremes
    extremes |= reactions.summary_names(case)
    return Layout(axes=axes, final_fields=fields, summary=_CLOUD | extremes | own_summary)


def fields_of(cloud: Cloud, solved: dict[str, Array], exact: Array | None) -> dict[str, Array]:
    fields = {"position": cloud.position, "normal": cloud.normal, **solved}
    if exact is not None:
        solution = solved["u"] if "u" in solved else solved["displacement"]
        fields |= {"exact": exact, "error": solution - exact}
    return fields


def summary_of(case: MeshlessCase, cloud: Cloud, fields: dict[str, Array]) -> dict[str, float]:
    summary = {
        "node_count": len(cloud.position),
        "spacing": cloud.spacing,
        "fill_distance": fill_distance(cloud, case.shape),
        "separation": separation(cloud),
    }
    if "exact" in fields:
        summary["l2_error"] = relative_norm(fields["error"], fields["exact"], 2)
        summary["max_error"] = relative_norm(fields["error"], fields["exact"], np.inf)
    if "u" in fields:
        summary |= {"min_u": fields["u"].min(), "max_u": fields["u"].max()}
    if "displacement" in fields:
        summary["max_displacement"] = _lengths(fields["displacement"]).max()
        summary["max_von_mises"] = fields["von_mises"].max()
    return summary


def relative_norm(error: Array, exact: Array, order: float) -> float:
    """Over the nodes, with equal weights. Beside an exact solution of 0 the error is absolute."""
    error, exact = _lengths(error), _lengths(exact)
    if not exact.any():
        exact = np.ones_like(exact)
    scale = exact.max()
    return float(np.linalg.norm(error / scale, order) / np.linalg.norm(exact / scale, order))


def _lengths(values: Array) -> Array:
    return np.abs(values) if values.ndim == 1 else np.hypot.reduce(values, axis=1)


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
