"""What an uncertain run reports, given what each of its nodes reports."""

from collections.abc import Collection, Mapping

import numpy as np

from kinsim.protocol import Axis, Layout, Quantity
from kinsim.uncertainty.chaos import Chaos

# For each series: the path, the long name, and the axis that follows time.
_EXPANSIONS = (
    ("nodes/{}", "{} at each Gauss node", "nodes/node"),
    ("chaos/{}", "chaos coefficients of the {}", "mode"),
    ("sobol/first/{}", "first-order Sobol indices of the {}", "parameter"),
    ("sobol/total/{}", "total Sobol indices of the {}", "parameter"),
)


def uncertain_layout(member: Layout, chaos: Chaos, certain: Collection[str]) -> Layout:
    """`certain` names the summary values that have no deviation."""
    axes = {
        # A point cloud has a `node` axis of its own, in /fields.
        "nodes/node": Axis("Gauss node", np.arange(len(chaos.rule.weights))),
        "mode": Axis("polynomial chaos mode", np.arange(len(chaos.degrees))),
        "parameter": Axis("uncertain parameter", np.array(list(chaos.rule.laws))),
    }
    expansions = {
        path.format(name): Quantity(long_name.format(series.long_name), (axis, *series.axes))
        for name, series in member.series.items()
        for path, long_name, axis in _EXPANSIONS
    }
    constants = {
        "nodes/weight": (Quantity("Gauss weight", ("nodes/node",)), chaos.rule.weights),
        "chaos/degree": (
            Quantity("degree in each parameter", ("mode", "parameter")),
            chaos.degrees,
        ),
    }
    for name, values in chaos.rule.parameters.items():
        constants[f"nodes/parameters/{name}"] = Quantity(name, ("nodes/node",)), values
    summary = {}
    for name, long_name in member.summary.items():
        summary[name] = long_name
        if name not in certain and not name.endswith("_seconds"):
            summary[f"{name}_std"] = f"standard deviation of the {long_name}"
    return Layout(
        axes={**member.axes, **axes},
        series=_with_deviations(member.series) | expansions,
        fields=_with_deviations(member.fields),
        final_fields=_with_deviations(member.final_fields),
        summary=summary,
        answers=member.answers,
        constants={**member.constants, **constants},
    )


def _with_deviations(quantities: Mapping[str, Quantity]) -> dict[str, Quantity]:
    both = {}
    for name, quantity in quantities.items():
        both[name] = quantity
        both[f"{name}_std"] = Quantity(
            f"standard deviation of the {quantity.long_name}", quantity.axes
        )
    return both
