"""What the meshless solvers report: the cloud, the solution, and its error."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kinsim.numerics.arrays import Array, Indices
from kinsim.protocol import Axis, Layout, Quantity
from kinsim.solvers.meshless.equations import reactions
from kinsim.solvers.meshless.formulas import AXES
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.quality import quality_of
from kinsim.solvers.meshless.schema import MeshlessCase

# The independent entries of a symmetric tensor, in Voigt's order.
TENSOR = {2: ((0, 0), (1, 1), (0, 1)), 3: ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))}

LINEAR_SOLVE = {
    "residual": "relative residual of the linear system",
    "iterations": "iterations of the linear solver",
    "imbalance": "relative imbalance of pure Neumann data",
}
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
    layout = Layout(
        axes=axes,
        final_fields=fields,
        summary=_CLOUD | extremes | own_summary,
        answers=list(extremes),
    )
    return with_cells(layout, cloud.own_cells.cells) if cloud.own_cells else layout


def with_cells(layout: Layout, cells: Indices) -> Layout:
    """The result then stores these cells, for its figure and its export."""
    axes = {
        "cell": Axis("cell", np.arange(len(cells), dtype=np.int32)),
        "vertex": Axis("vertex of a cell", np.arange(cells.shape[1])),
    }
    stored = Quantity("nodes of each cell", ("cell", "vertex")), cells.astype(np.int32)
    constants = {**layout.constants, "fields/cells": stored}
    return replace(layout, axes={**layout.axes, **axes}, constants=constants)


def fields_of(cloud: Cloud, solved: dict[str, Array], exact: Array | None) -> dict[str, Array]:
    fields = {"position": cloud.position, "normal": cloud.normal, **solved}
    if exact is not None:
        solution = solved["u"] if "u" in solved else solved["displacement"]
        fields |= {"exact": exact, "error": solution - exact}
    return fields


def summary_of(
    case: MeshlessCase,
    cloud: Cloud,
    fields: dict[str, Array],
    quality: dict[str, float] | None = None,
) -> dict[str, float]:
    """`quality` is the cloud's, if it is known already."""
    summary = {
        "node_count": len(cloud.position),
        "spacing": cloud.spacing,
        **(quality or quality_of(cloud, case.shape)),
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


def scales_of(case: MeshlessCase, sizes: Mapping[str, float]) -> dict[str, float]:
    """See `Solver.scales`."""
    u = max(sizes.get(name, 0.0) for name in ("min_u", "max_u", "max_displacement"))
    stress, forces = sizes.get("max_von_mises", 0.0), reactions.summary_names(case)
    on_one_node = stress * sizes["spacing"] ** (case.dimension - 1)
    return {
        **dict.fromkeys(("u", "min_u", "max_u", "displacement", "exact", "error"), u),
        **dict.fromkeys(_ERRORS, np.inf),  # They follow the cloud, and no order resolves that.
        **dict.fromkeys(("stress", "von_mises"), stress),
        **dict.fromkeys(forces, max([on_one_node, *(sizes[name] for name in forces)])),
    }


def relative_norm(error: Array, exact: Array, order: float) -> float:
    """Over the nodes, with equal weights. Beside an exact solution of 0 the error is absolute."""
    error, exact = _lengths(error), _lengths(exact)
    if not exact.any():
        exact = np.ones_like(exact)
    scale = exact.max()
    return float(np.linalg.norm(error / scale, order) / np.linalg.norm(exact / scale, order))


def _lengths(values: Array) -> Array:
    return np.abs(values) if values.ndim == 1 else np.hypot.reduce(values, axis=1)
